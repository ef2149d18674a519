from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.http import urlencode

from portal import access, clock, exports, workflows
from portal.models import User
from portal.roles import BOOKS
from portal.web import downloads, steps
from portal.web.actions import actor, refusal_on
from portal.web.serializer_forms import form_of
from reports import serializers
from reports.catalogue.declarations import Row
from reports.models import Extract
from reports.selectors import extracts
from reports.services import extracts as extract_services

PREVIEWED = 50
CHOICES = ("subject", "columns", "account", "service", "currency", "days")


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
    context: dict[str, Any] = {"form": form, "subject": subject, "subjects": extracts.SUBJECTS}
    if form.is_valid():
        chosen = {name: form.cleaned_data[name] for name in CHOICES}
        if saving.is_valid():
            with refusal_on(saving):
                extract_services.save_extract(**chosen, **saving.cleaned_data, actor=user, now=now)
                return redirect(request.get_full_path())
        with refusal_on(form):
            extract = extracts.unsaved_extract(**chosen)
            rows = extracts.rows(extract, form.cleaned_data["as_of"], user, now)
            if file_format := asked.get("export"):
                return downloads.table(subject, file_format, extract.columns, rows)
            context |= {"columns": extract.columns, "rows": _preview(extract.columns, rows)}
    context["saved"] = _saved_extracts(user)
    context["saving"] = saving if user.role in extracts.SAVERS else None
    return render(request, "reports/extracts.html", context)


def _preview(columns: Sequence[str], rows: Iterable[Row]) -> list[list[Any]]:
    shown = []
    for row in islice(rows, PREVIEWED):
        cells = [row.get(name) for name in columns]
        shown.append(["" if cell is None else exports.json_value(cell) for cell in cells])
    return shown


def _saved_extracts(user: User) -> list[tuple[Extract, str, list[workflows.Action]]]:
    """Return each saved extract that the user may see, with the query string that shows it, and its buttons."""
    verbs = extracts.open_steps(user)
    saved = []
    for extract in access.visible(Extract.objects.select_related("member").order_by("name"), user):
        query = urlencode({name: getattr(extract, name) for name in CHOICES}, doseq=True)
        saved.append((extract, query, workflows.actions(extracts.STEPS, verbs, "extract-step", extract.pk)))
    return saved


take_step = steps.view({"remove": extract_services.remove_extract})
