from pathlib import PurePath
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse
from django.views.decorators.http import require_POST

from portal import access, audit, calendars, clock
from portal.models import Upload, User
from portal.uploads import kinds, purposes, services, stages
from portal.uploads.forms import AnswersForm, UploadForm
from portal.uploads.kinds import Kind
from portal.web import downloads, navigation
from portal.web.actions import actor, refusal_as_message, refusal_on
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table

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
    filename = tables.Column("File", linkify=True, attrs=WRAPS)
    user = tables.Column("Sent by")
    status = StatusColumn(order_by="verdict")
    summary = tables.Column("Outcome", attrs=WRAPS)

    def render_kind(self, value: str) -> str:
        return kinds.named(value).title

    def render_status(self, value: str, record: Upload) -> str:
        return StatusColumn.badge("preview" if record.dry_run and record.is_finished else value)


class UploadFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(
        choices=lambda: [(kind.name, kind.title) for kind in kinds.every()], label="Kind"
    )
    filename = django_filters.CharFilter(lookup_expr="icontains", label="File")
    verdict = django_filters.ChoiceFilter(choices=Upload.Status.choices[2:], label="Status")
    received = django_filters.DateFilter("received_at__date", label="Received on")


class UploadList(ListPage):
    title = "Uploads"
    empty = "Nothing has been uploaded yet. Each file that is sent is kept here, with its outcome."
    template_name = "portal/uploads.html"
    table_class = UploadTable
    filterset_class = UploadFilter
    export = ("id", "received_at", "kind", "filename", "user__username", "dry_run", "status", "summary")

    def rows(self) -> QuerySet[Upload]:
        return Upload.objects.select_related("user", "job").defer("errors", "warnings", "effect").order_by("-id")

    def extra_context(self) -> dict[str, Any]:
        today = calendars.local_date(clock.now())
        own = Upload.objects.filter(user=self.user, received_at__date=today).only("filename")
        return {"unconfirmed": own.filter(dry_run=True, verdict=Upload.Status.DONE).order_by("-id").first()}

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
    context = {
        "kind": kind,
        "purpose": purposes.of(kind),
        "form": form,
        "stages": kind.path(None, user) if kind.path else stages.before_sending(),
        "usual_columns": [each for each in kind.layout.columns if each.in_template or each.is_required],
        "further_columns": [each for each in kind.layout.columns if not (each.in_template or each.is_required)],
    }
    return render(request, "portal/upload_new.html", context | _place_in_menu(kind, user))


def _place_in_menu(kind: Kind[Any], user: User) -> dict[str, Any]:
    """Return the menu as it is where this kind's results are shown, so that a job stays in its own section."""
    route = purposes.of(kind).results_route
    menu = navigation.menu_for(user, reverse(route)) if route else []
    place = next((entry for entry in menu if entry.current_tab), None)
    return {"menu": menu, "menu_place": place} if place else {}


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
    kind = kinds.named(upload.kind)
    path_of = kind.path or stages.of
    reached = path_of(upload, user)
    context = {"upload": upload, "kind": kind, "stages": reached, "subject": _subject(upload, kind)}
    context |= _place_in_menu(kind, user)
    if not upload.is_finished:
        template = "portal/upload_progress.html" if "HX-Request" in request.headers else "portal/upload.html"
        return render(request, template, context)
    if "HX-Request" in request.headers:
        return HttpResponse(headers={"HX-Refresh": "true"})
    form = AnswersForm(upload, request.POST or None)
    if form.is_valid():
        with refusal_on(form):
            return redirect(services.preview_again(upload_id=pk, options=form.options(), actor=user, now=clock.now()))
    if user.role in kind.roles:
        context |= _ways_on(upload, kind)
    context |= {
        "form": form,
        "waiting_stage": next((stage for stage in reached if stage.state == "next"), None),
        "is_mine_to_confirm": upload.dry_run and upload.user == user and user.role in kind.roles,
        "errors": Paginator(upload.problems, PROBLEMS_A_PAGE).get_page(request.GET.get("page")),
        "warnings": upload.warnings[:PROBLEMS_A_PAGE],
        "lines": [
            (line, zip(upload.effect["columns"], line["cells"], strict=True)) for line in upload.effect.get("lines", [])
        ],
        "figures": FIGURES,
        "history": audit.history(upload, user),
    }
    return render(request, "portal/upload.html", context)


def _subject(upload: Upload, kind: Kind[Any]) -> str:
    """Return what to call an upload. Nobody knows a file that the portal wrote by that file's name."""
    if upload.options.get(kinds.CHOSEN_ON):
        return kind.title
    return PurePath(upload.filename).stem if upload.options.get("typed") else upload.filename


def _ways_on(upload: Upload, kind: Kind[Any]) -> dict[str, Any]:
    """Return the links to what the upload made, and to sending it again or sending another."""
    purpose = purposes.of(kind)
    typed = upload.options.get("typed")
    if chosen_on := upload.options.get(kinds.CHOSEN_ON):
        again = ("Choose other contracts", reverse(chosen_on))
    elif not typed:
        again = ("Upload another", reverse("upload-new", args=[kind.name]))
    elif upload.dry_run or upload.status == Upload.Status.REJECTED:
        again = ("Change what you typed", f"{reverse(purpose.form_route)}?{urlencode(typed)}")
    else:
        again = ("Type another", reverse(purpose.form_route))
    made = {line["link"] for line in upload.effect.get("lines", []) if line["link"]}
    made_url = made.pop() if len(made) == 1 else ""
    return {"purpose": purpose, "made_url": made_url, "again_label": again[0], "again_url": again[1]}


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
