"""A member's standing arrangements: where its cash goes, and what excess it keeps."""

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from collateral.forms import DetailsFilter, DetailsForm, ThresholdForm
from collateral.models import Details, Threshold
from collateral.rules import deadlines
from collateral.selectors import settlement_details, steps
from collateral.selectors import thresholds as threshold_selectors
from collateral.services import details, thresholds
from collateral.tables import DetailsTable, ThresholdTable
from portal import access, audit, calendars, clock, words
from portal.filters import ByAccount
from portal.web.actions import actor, back, refusal_as_message, refusal_on
from portal.web.lists import ListPage


class DetailsList(ListPage):
    title = "Settlement details"
    about = "Cash goes out only to these. A change takes the same three steps as an instruction."
    empty = "There are none yet, so no cash can be paid out."
    table_class = DetailsTable
    filterset_class = DetailsFilter
    export = ("id", "member__code", "side", "asset_id", "holder", "iban", "bic", "status", "is_in_force")

    def rows(self) -> QuerySet[Details]:
        return settlement_details.with_standing().order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.ENTERING_ROLES:
            return []
        return [("Change settlement details", reverse("details-new"))]


def new_details(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form = DetailsForm(request.POST or None)
    access.require(user, steps.ENTERING_ROLES, "enter settlement details")
    if form.is_valid():
        with refusal_on(form):
            entered = details.enter(**form.cleaned_data, actor=user, now=clock.now())
            messages.success(request, "Entered. The old details stand until these are authorised and approved.")
            return redirect(entered)
    context = {"title": "Change settlement details", "about": DetailsList.about, "form": form, "button": "Enter them"}
    return render(request, "portal/form.html", context)


def details_page(request: HttpRequest, pk: int) -> HttpResponse:
    found = access.find(settlement_details.with_standing(), request.user, pk=pk)
    context = {
        "record": found,
        "current": settlement_details.in_force_beside(found),
        "actions": steps.page_actions(found, actor(request)),
        "history": audit.history(found, actor(request)),
    }
    return render(request, "collateral/details.html", context)


@require_POST
def details_step(request: HttpRequest, pk: int, verb: str) -> HttpResponse:
    if verb not in steps.STEPS:
        raise Http404
    with refusal_as_message(request):
        done = details.step(
            verb, details_id=pk, reason=request.POST.get("reason", ""), actor=actor(request), now=clock.now()
        )
        messages.success(request, f"{done.get_status_display()}: {done.summary}.")
    return back(request, reverse("details", args=[pk]))


class ThresholdList(ListPage):
    title = "Thresholds"
    about = (
        "The excess to keep in a house account or a buffer. "
        "One that is set by 12:00 applies from the next Business Day."
    )
    empty = "None is set, so a call asks for the shortfall alone, and no excess is repaid."
    table_class = ThresholdTable
    filterset_class = ByAccount
    export = ("account__code", "amount", "repays_excess", "effective_from", "set_by__username", "set_at")

    def rows(self) -> QuerySet[Threshold]:
        return threshold_selectors.with_standing(calendars.local_date(clock.now())).order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        if self.user.role not in steps.THRESHOLD_ROLES:
            return []
        return [("Set a threshold", reverse("threshold-new"))]


def new_threshold(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    access.require(user, steps.THRESHOLD_ROLES, "set a threshold")
    form = ThresholdForm(user, request.POST or None)
    if form.is_valid():
        with refusal_on(form):
            made = thresholds.set_threshold(**form.cleaned_data, actor=user, now=now)
            messages.success(request, f"It applies from {words.day(made.effective_from)}.")
            return redirect("thresholds")
    about = f"If you set it now, it applies from {words.day(deadlines.threshold_effective_from(now))}."
    return render(
        request, "portal/form.html", {"title": "Set a threshold", "about": about, "form": form, "button": "Set it"}
    )
