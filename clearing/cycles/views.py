from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from clearing.cycles.files import exports
from clearing.cycles.forms import CycleFilter, OpeningForm, TolerancesForm
from clearing.cycles.models import Cycle
from clearing.cycles.rules.checks import BUCKETS
from clearing.cycles.selectors import progress, steps
from clearing.cycles.selectors.parts import (
    count_eligible,
    eligible_in_words,
    own_part,
    statuses_by_member,
    visible_parts,
)
from clearing.cycles.services import cycles, nominations, proposals
from clearing.cycles.tables import CycleTable
from portal import access, audit, calendars, clock, timetable
from portal.web import downloads
from portal.web import steps as web_steps
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage

LINES_SHOWN = 50
SERVICES_BY_VERB: dict[str, Callable[..., object]] = {
    "withdraw": nominations.withdraw,
    "confirm": proposals.confirm,
    "optimise": proposals.start_optimiser,
    "accept": partial(cycles.answer, accept=True),
    "reject": partial(cycles.answer, accept=False),
    "call-margin": cycles.call_margin,
    "effect": cycles.effect_now,
    "cancel": cycles.cancel,
}
take_step = web_steps.view(SERVICES_BY_VERB, "cycle")


class CycleList(ListPage):
    title = "Multilateral cycles"
    about = "Members that have signed the compression documentation end swaps against each other's, in house accounts."
    empty = "There is no cycle yet. Operations opens provider cycles, and a signatory can ask for a member cycle."
    template_name = "cycles/cycles.html"
    table_class = CycleTable
    filterset_class = CycleFilter
    export = ("id", "kind", "compression_at", "status", "reason")

    def rows(self) -> QuerySet[Cycle]:
        return Cycle.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        label = "Ask for a member cycle" if self.user.member_id else "Open a provider cycle"
        return [(label, reverse("cycle-new"))] if steps.may_open(self.user) else []

    def extra_context(self) -> dict[str, Any]:
        cycle = self.visible().filter(status__in=Cycle.UNDER_WAY).order_by("compression_at", "pk").first()
        if cycle is None:
            return {}
        own = own_part(cycle, self.user) if self.user.member_id else None
        return {"next_cycle": cycle, "progress": progress.for_reader(cycle, own, self.user)}


def new(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    access.require(user, steps.OPENERS, "open a cycle")
    form = OpeningForm(user, request.POST or None, initial={"day": calendars.business_date(now)})
    if form.is_valid():
        with refusal_on(form):
            return redirect(cycles.open_cycle(**form.cleaned_data, actor=user, now=now))
    about = (
        f"It takes effect at {timetable.COMPRESSION_TIME:%H:%M} Paris time on that day, if every member has accepted."
    )
    return render(
        request, "portal/form.html", {"title": "New cycle", "about": about, "form": form, "button": "Open it"}
    )


def cycle_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    cycle = access.find(Cycle.objects.all(), user, pk=pk)
    parts = visible_parts(cycle, user)
    if file_format := request.GET.get("export"):
        return downloads.table(f"cycle-{pk}", file_format, exports.COLUMNS, exports.rows(cycle, parts))
    own = parts[0] if user.member_id else None
    verbs = steps.open_steps(cycle, own, user)
    is_optimising = own is None and cycle.status == Cycle.Status.OPEN and steps.is_optimising(cycle)
    if "HX-Request" in request.headers and "optimiser" in request.GET:
        return HttpResponse(status=204, headers={} if is_optimising else {"HX-Refresh": "true"})
    actions = {verb: steps.action(cycle, verb) for verb in verbs}
    if is_optimising:
        actions.pop("optimise", None)
    context: dict[str, Any] = {
        "cycle": cycle,
        "parts": parts,
        "part": own,
        "progress": progress.for_reader(cycle, own, user),
        "is_optimising": is_optimising,
        # Acceptance cannot be undone, so its button stands below what it would do.
        "acceptance": actions.pop("accept", None),
        "actions": list(actions.values()),
        "buckets": BUCKETS,
        "history": audit.history(cycle, user),
    }
    if own:
        context["lines"] = list(islice(exports.rows(cycle, parts), LINES_SHOWN))
        context["lines_shown"] = LINES_SHOWN
    if own and cycle.kind == Cycle.Kind.MEMBER:
        context["others"] = statuses_by_member(cycle)
    if own and "nominate" in verbs:
        form = TolerancesForm(own, request.POST or None)
        if form.is_valid():
            with refusal_on(form):
                everything = "all" in request.POST
                nominations.nominate(
                    pk, tolerances=form.tolerances(), everything=everything, actor=user, now=clock.now()
                )
                return redirect(cycle)
        eligible = count_eligible(own, cycle.day)
        if eligible or own.nominated:
            context |= {"form": form, "eligible": eligible_in_words(eligible)}
    return render(request, "cycles/cycle.html", context)
