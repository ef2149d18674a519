from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.http import urlencode

from portal import access, audit, clock, exports, workflows
from portal.models import User
from portal.roles import BOOKS
from portal.web import downloads, steps
from portal.web.actions import actor, refusal_on
from portal.web.navigation import Link
from portal.web.serializer_forms import form_of
from reports import serializers
from reports.catalogue.declarations import Row
from reports.files import formats
from reports.models import Extract, PublishedReport
from reports.selectors import extracts, published, schedule
from reports.services import extracts as extract_services

PREVIEWED = 50
CHOICES = ("subject", "columns", "account", "service", "currency", "days")
HEADLINES = {
    Extract.Schedule.NEVER: "This extract is not scheduled. Download it whenever you need it.",
    Extract.Schedule.DAILY: "This extract is published on each Business Day, at {at}.",
    Extract.Schedule.WEEKLY: "This extract is published on the last Business Day of each week, at {at}.",
    Extract.Schedule.MONTHLY: "This extract is published on the last Business Day of each month, at {at}.",
}


def page(request: HttpRequest) -> HttpResponseBase:
    """Preview, export or save an extract. What is chosen is in the address, so a saved extract is a link."""
    user = actor(request)
    now = clock.now()
    asked = request.GET.copy()
    access.require(user, BOOKS, "make an extract")
    subject = asked.setdefault("subject", "contracts")
    if subject not in extracts.SUBJECTS:
        raise Http404("No such subject.")
    asked.setdefault("days", "1")
    asked.setlistdefault("columns", list(extracts.SUBJECTS[subject].usual))
    form = form_of(serializers.TrialExtractBody)(asked, initial={"subject": subject})
    saving = form_of(serializers.ExtractBody)(request.POST or None, initial={"subject": subject})
    saving.fields = {name: field for name, field in saving.fields.items() if name not in CHOICES}
    context: dict[str, Any] = {"form": form, "subject": subject, "subjects": _subject_tabs(subject)}
    context |= {"published_at": schedule.EXTRACTS, "previewed": PREVIEWED}
    if form.is_valid():
        chosen = {name: form.cleaned_data[name] for name in CHOICES}
        if saving.is_valid():
            with refusal_on(saving):
                saved = extract_services.save_extract(**chosen, **saving.cleaned_data, actor=user, now=now)
                messages.success(request, f"The extract {saved} is saved.")
                return redirect(request.get_full_path())
        with refusal_on(form):
            extract = extracts.unsaved_extract(**chosen)
            rows = extracts.rows(extract, form.cleaned_data["as_of"], user, now)
            if file_format := asked.get("export"):
                return downloads.table(subject, file_format, extract.columns, rows)
            preview = _preview(extract.columns, rows)
            context |= {"columns": preview.columns, "rows": preview.rows}
    context["saved"] = _saved_extracts(user)
    context["saving"] = saving if user.role in extracts.SAVERS else None
    return render(request, "reports/extracts.html", context)


def saved_page(request: HttpRequest, pk: int) -> HttpResponse:
    """Show what a saved extract holds, and the runs of it that have been published."""
    user = actor(request)
    extract = access.find(Extract.objects.select_related("member"), user, pk=pk)
    runs = PublishedReport.objects.filter(extract_number=extract.pk).select_related("member")
    context = {
        "extract": extract,
        "query": _query(extract),
        "headline": HEADLINES[Extract.Schedule(extract.schedule)].format(at=f"{schedule.EXTRACTS:%H:%M} Paris time"),
        "runs": published.with_is_new(runs, user).order_by("-as_of")[: published.MOST_RUNS],
        "actions": workflows.actions(extracts.STEPS, extracts.open_steps(user), "extract-step", extract.pk),
        "history": audit.history(extract, user),
    }
    return render(request, "reports/extract.html", context)


def _subject_tabs(current: str) -> list[Link]:
    return [Link(name.capitalize(), f"?subject={name}", name == current) for name in extracts.SUBJECTS]


def _query(extract: Extract) -> str:
    """Return the query string that previews a saved extract."""
    return urlencode({name: getattr(extract, name) for name in CHOICES}, doseq=True)


def _preview(columns: Sequence[str], rows: Iterable[Row]) -> formats.Preview:
    shown = []
    for row in islice(rows, PREVIEWED):
        cells = [row.get(name) for name in columns]
        shown.append(["" if cell is None else str(exports.json_value(cell)) for cell in cells])
    return formats.preview_of(columns, shown, range(len(columns)))


def _saved_extracts(user: User) -> list[tuple[Extract, str, list[workflows.Action]]]:
    """Return each saved extract that the user may see, with the query string that shows it, and its buttons."""
    verbs = extracts.open_steps(user)
    saved = []
    for extract in access.visible(Extract.objects.select_related("member").order_by("name"), user):
        actions = workflows.actions(extracts.STEPS, verbs, "extract-step", extract.pk)
        saved.append((extract, _query(extract), actions))
    return saved


take_step = steps.view({"remove": extract_services.remove_extract})
