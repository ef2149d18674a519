from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path, reverse

from clearing.cycles import closing, exports, nominating, proposing, services
from clearing.cycles.forms import CycleFilter, OpeningForm, TolerancesForm
from clearing.cycles.models import Cycle
from clearing.cycles.rules import BUCKETS
from portal import access, audit, calendars, clock, timetable
from portal.roles import INSTRUCTORS, Role
from portal.web import downloads, steps
from portal.web.actions import actor, refusal_on
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table

OPENERS = (*INSTRUCTORS, Role.OPERATIONS)
STEPS: dict[str, Callable[..., object]] = {
    "withdraw": nominating.withdraw,
    "confirm": proposing.confirm,
    "optimise": proposing.start_optimiser,
    "accept": partial(services.answer, accept=True),
    "reject": partial(services.answer, accept=False),
    "call-margin": services.call_margin,
    "effect": services.effect_now,
    "cancel": services.cancel,
}


class CycleTable(Table):
    id = tables.Column("Cycle", linkify=True)
    kind = tables.Column()
    compression_at = Moment("Compression time")
    status = StatusColumn()
    reason = tables.Column(attrs=WRAPS)


class CycleList(ListPage):
    title = "Multilateral cycles"
    about = (
        "Members end swaps against each other's, in their house accounts. "
        "It takes the signed compression documentation."
    )
    empty = "You are in no cycle yet."
    table_class = CycleTable
    filterset_class = CycleFilter
    export = ("id", "kind", "compression_at", "status", "reason")

    def rows(self) -> QuerySet[Cycle]:
        return Cycle.objects.order_by("-id")

    def buttons(self) -> list[tuple[str, str]]:
        label = "Ask for a member cycle" if self.user.member_id else "Open a provider cycle"
        return [(label, reverse("cycle-new"))] * (self.user.role in OPENERS)


def new(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    access.require(user, OPENERS, "open a cycle")
    form = OpeningForm(user, request.POST or None, initial={"day": calendars.business_date(now)})
    if form.is_valid():
        with refusal_on(form):
            return redirect(services.open_cycle(**form.cleaned_data, actor=user, now=now))
    about = (
        f"It takes effect at {timetable.COMPRESSION_TIME:%H:%M} Paris time on that day, if every member has accepted."
    )
    return render(
        request, "portal/form.html", {"title": "New cycle", "about": about, "form": form, "button": "Open it"}
    )


def cycle_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    cycle = access.find(Cycle.objects.all(), user, pk=pk)
    parts = list(access.visible(closing.parts_of(cycle), user))
    if file_format := request.GET.get("export"):
        return downloads.table(f"cycle-{pk}", file_format, exports.COLUMNS, exports.rows(cycle, parts))
    context: dict[str, Any] = {
        "cycle": cycle,
        "parts": parts,
        "buckets": BUCKETS,
        "history": audit.history(cycle, user),
    }
    if user.member_id:
        context |= {"part": parts[0], "lines": list(islice(exports.rows(cycle, parts), 50))}
        if cycle.kind == Cycle.Kind.MEMBER:
            context["others"] = closing.parts_of(cycle).values_list("account__member__code", "status")
        elif cycle.status == Cycle.Status.OPEN and user.role in INSTRUCTORS:
            context["form"] = form = TolerancesForm(parts[0], request.POST or None)
            if form.is_valid():
                with refusal_on(form):
                    nominating.nominate(
                        cycle_id=pk,
                        tolerances=form.tolerances(),
                        everything="all" in request.POST,
                        actor=user,
                        now=clock.now(),
                    )
                    return redirect(cycle)
    return render(request, "clearing/cycle.html", context)


urlpatterns = [
    path("", CycleList.as_view(), name="cycles"),
    path("new/", new, name="cycle-new"),
    path("<int:pk>/", cycle_page, name="cycle"),
    path("<int:pk>/<slug:verb>/", steps.view(STEPS, "cycle"), name="cycle-step"),
]
