from itertools import islice
from typing import Any

from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path
from django.utils.http import urlencode

from portal import access, clock, exports
from portal.roles import BOOKS, INSTRUCTORS
from portal.web import downloads, steps
from portal.web.actions import actor, refusal_on
from portal.web.bodies import form_of
from reports import bodies, extracts
from reports.models import Extract

PREVIEWED = 50
CHOICES = ("subject", "columns", "account", "service", "currency", "days")


def page(request: HttpRequest) -> HttpResponseBase:
    """What is chosen is in the address, so a saved extract is a link."""
    user = actor(request)
    now = clock.now()
    asked = request.GET.copy()
    access.require(user, BOOKS, "make an extract")
    if (subject := asked.setdefault("subject", "contracts")) not in extracts.SUBJECTS:
        raise Http404("No such subject.")
    asked.setdefault("days", "1")
    asked.setlistdefault("columns", list(extracts.SUBJECTS[subject].usual))
    form = form_of(bodies.TrialExtractBody)(asked, initial={"subject": subject})
    saving = form_of(bodies.ExtractBody)(request.POST or None, initial={"subject": subject})
    saving.fields = {name: field for name, field in saving.fields.items() if name not in CHOICES}
    context: dict[str, Any] = {"form": form, "subject": subject, "subjects": extracts.SUBJECTS}
    if form.is_valid():
        chosen = {name: form.cleaned_data[name] for name in CHOICES}
        if saving.is_valid():
            with refusal_on(saving):
                extracts.save(**chosen, **saving.cleaned_data, actor=user, now=now)
                return redirect(request.get_full_path())
        with refusal_on(form):
            extract = extracts.draft(**chosen)
            rows = extracts.rows(extract, form.cleaned_data["as_of"], user, now)
            if file_format := asked.get("export"):
                return downloads.table(subject, file_format, extract.columns, rows)
            cells = ([row.get(name) for name in extract.columns] for row in islice(rows, PREVIEWED))
            context |= {
                "columns": extract.columns,
                "rows": [["" if each is None else exports.json_value(each) for each in row] for row in cells],
            }
    saved = access.visible(Extract.objects.select_related("member").order_by("name"), user)
    context["saved"] = [
        (each, urlencode({name: getattr(each, name) for name in CHOICES}, doseq=True)) for each in saved
    ]
    return render(request, "reports/extracts.html", context | {"saving": saving if user.role in INSTRUCTORS else None})


urlpatterns = [path("", page, name="extracts"), path("<int:pk>/<slug:verb>/", steps.view({"remove": extracts.remove}))]
