from typing import Any

import django_filters
import django_tables2 as tables
from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from portal import access, audit, clock
from portal.models import Upload
from portal.uploads import kinds, purposes, services
from portal.uploads.forms import AnswersForm, UploadForm
from portal.web import downloads
from portal.web.actions import actor, refusal_as_message, refusal_on
from portal.web.lists import ListPage, Moment, StatusColumn, Table

PROBLEM_COLUMNS = ("row", "column", "message")
PROBLEMS_A_PAGE = 100
# The columns of a preview that are aligned right.
FIGURES = {
    *("Row", "Amount", "Notional", "Rate", "Contracts", "Gross notional", "Result", "Stays unallocated"),
    *("Days added", "Corrected", "Unchanged", "Refused"),
}


class UploadTable(Table):
    id = tables.Column("Upload", linkify=True)
    received_at = Moment("Received")
    kind = tables.Column()
    filename = tables.Column("File")
    user = tables.Column("Sent by")
    status = StatusColumn(order_by="verdict")
    summary = tables.Column("Outcome", attrs={"td": {"class": "wraps"}})

    def render_status(self, value: str, record: Upload) -> str:
        return StatusColumn.badge("preview" if record.dry_run and record.is_finished else value)


class UploadFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=[(name, name) for name in settings.UPLOAD_KINDS], label="Kind")
    filename = django_filters.CharFilter(lookup_expr="icontains", label="File")
    verdict = django_filters.ChoiceFilter(choices=Upload.Status.choices[2:], label="Status")


class UploadList(ListPage):
    title = "Uploads"
    empty = "Nothing has been uploaded yet."
    table_class = UploadTable
    filterset_class = UploadFilter
    export = ("id", "received_at", "kind", "filename", "user__username", "dry_run", "status", "summary")

    def rows(self) -> QuerySet[Upload]:
        return Upload.objects.select_related("user", "job").defer("errors", "warnings", "effect").order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        return [("Upload a file", reverse("upload-choose"))] if kinds.open_to(self.user) else []


def choose(request: HttpRequest) -> HttpResponse:
    return render(request, "portal/upload_choose.html", {"groups": purposes.choices_for(actor(request))})


def new(request: HttpRequest, name: str) -> HttpResponse:
    kind = kinds.named(name)
    user = actor(request)
    access.require(user, kind.roles, f"upload {kind.in_a_sentence}")
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    form.fields["file"].help_text = f"{kind.formats}."
    if form.is_valid():
        file = form.cleaned_data["file"]
        with refusal_on(form):
            return redirect(
                services.submit(
                    kind=name,
                    filename=file.name,
                    content=file.chunks(),
                    options={},
                    dry_run=True,
                    actor=user,
                    now=clock.now(),
                )
            )
    return render(request, "portal/upload_new.html", {"kind": kind, "form": form})


def blank_or_sample(request: HttpRequest, name: str, which: str, file_format: str) -> HttpResponseBase:
    kind = kinds.named(name)
    if which not in ("template", "sample"):
        raise Http404
    rows = list(kind.sample(actor(request), clock.now())) if which == "sample" else []
    return downloads.table(f"{name}-{which}", file_format, kind.layout.template, rows)


def _find(request: HttpRequest, pk: int) -> Upload:
    return access.find(Upload.objects.select_related("job", "user", "blob"), request.user, pk=pk)


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    upload = _find(request, pk)
    user = actor(request)
    if not upload.is_finished:
        template = "portal/upload_progress.html" if "HX-Request" in request.headers else "portal/upload.html"
        return render(request, template, {"upload": upload, "kind": kinds.named(upload.kind)})
    if "HX-Request" in request.headers:
        return HttpResponse(headers={"HX-Refresh": "true"})
    form = AnswersForm(upload, request.POST or None)
    if form.is_valid():
        with refusal_on(form):
            return redirect(services.preview_again(upload_id=pk, options=form.options(), actor=user, now=clock.now()))
    context: dict[str, Any] = {
        "upload": upload,
        "kind": kinds.named(upload.kind),
        "may_upload_another": actor(request).role in kinds.named(upload.kind).roles,
        "form": form,
        "is_mine_to_confirm": upload.dry_run and upload.user == user,
        "errors": Paginator(upload.problems, PROBLEMS_A_PAGE).get_page(request.GET.get("page")),
        "warnings": upload.warnings[:PROBLEMS_A_PAGE],
        "lines": [
            (line, zip(upload.effect["columns"], line["cells"], strict=True)) for line in upload.effect.get("lines", [])
        ],
        "figures": FIGURES,
        "history": audit.history(upload, user),
    }
    return render(request, "portal/upload.html", context)


@require_POST
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    with refusal_as_message(request):
        services.confirm(upload_id=pk, actor=actor(request), now=clock.now())
    return redirect("upload", pk)


def original(request: HttpRequest, pk: int) -> HttpResponseBase:
    upload = _find(request, pk)
    return downloads.stored(upload.filename, upload.blob)


def problems(request: HttpRequest, pk: int) -> HttpResponseBase:
    upload = _find(request, pk)
    rows = [{"severity": "error"} | each for each in upload.problems]
    rows += [{"severity": "warning"} | each for each in upload.warnings]
    return downloads.table(f"upload-{pk}-problems", "csv", (*PROBLEM_COLUMNS, "severity"), rows)


urlpatterns = [
    path("", UploadList.as_view(), name="uploads"),
    path("<int:pk>/", detail, name="upload"),
    path("<int:pk>/confirm/", confirm, name="upload-confirm"),
    path("<int:pk>/file/", original, name="upload-file"),
    path("<int:pk>/problems.csv", problems, name="upload-problems"),
    path("new/", choose, name="upload-choose"),
    path("new/<slug:name>/", new, name="upload-new"),
    path("new/<slug:name>/<slug:which>.<slug:file_format>", blank_or_sample, name="upload-example"),
]
