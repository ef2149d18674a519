from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from clearing.allocation import acceptance, returns, sight
from clearing.allocation.filters import AllocationFilter
from clearing.allocation.forms import ReturnForm
from clearing.allocation.models import Allocation
from clearing.allocation.sight import Sight
from clearing.trades import display
from clearing.trades.models import Contract
from portal import access, audit, clock
from portal.roles import INSTRUCTORS
from portal.web import steps
from portal.web.actions import actor, refusal_on
from portal.web.lists import WRAPS, ListPage, Moment, StatusColumn, Table


class AllocationTable(Table):
    allocation = tables.Column("Notice", linkify=True, order_by="id")
    at = Moment("Sent", accessor="allocation__at", order_by="at")
    status = StatusColumn("Status", "allocation__status", order_by="status")
    reference = tables.Column("Trade id", "allocation__contract__reference", order_by="contract__reference")
    summary = tables.Column("Moves", orderable=False, attrs=WRAPS)
    remainder = tables.Column("Left in suspension as", linkify=True, orderable=False)


class AllocationList(ListPage):
    title = "Notices and returns"
    empty = "No notice has been sent yet."
    table_class = AllocationTable
    filterset_class = AllocationFilter
    export = ("id", "at", "contract", "allocated", "remainder", "sent_by", "kind", "status", "reason")

    def rows(self) -> QuerySet[Allocation]:
        return sight.whole().select_related("sent_by__member", "sent_by__client").order_by("-id")

    def shown(self, rows: Sequence[Allocation]) -> Sequence[Sight]:
        return [Sight.of(each, self.user) for each in rows]

    def export_rows(self, rows: Iterator[Allocation]) -> Iterator[Mapping[str, Any]]:
        for each in rows:
            seen = Sight.of(each, self.user)
            yield (
                {name: getattr(each, name) for name in ("id", "at", "kind", "status")}
                | {name: getattr(seen, name) for name in ("contract", "allocated", "remainder", "reason")}
                | {"sent_by": audit.actor_name(each.sent_by, self.user)}
            )


def notice_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    allocation = access.find(sight.whole(), user, pk=pk)
    seen = Sight.of(allocation, user)
    made = access.visible(Contract.objects.for_display().filter(created_by=allocation.transfer_id or 0), user)
    context = {
        "record": allocation,
        "seen": seen,
        "terms": display.labelled(allocation.contract.terms.value),
        "may_accept": user.role in INSTRUCTORS and str(user.member) in seen.awaiting,
        "may_reject": user.role in acceptance.SENDERS and allocation.status == Allocation.Status.WAITING,
        "returnable": {
            each.contract_id for each in made if user.role in returns.REQUESTERS and returns.is_open(each, now)
        },
        "timeline": seen.timeline(now),
        "history": audit.history(allocation, user),
    }
    return render(request, "clearing/allocation.html", context)


def new_return(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    form = ReturnForm(request.POST or None)
    contract = access.find(Contract.objects.all(), user, pk=Contract.number_in(contract_id))
    access.require(user, returns.REQUESTERS, "return an allocation")
    if form.is_valid():
        with refusal_on(form):
            return redirect(returns.request(contract_id=contract_id, **form.cleaned_data, actor=user, now=clock.now()))
    about = "It goes back to the suspension account that it came from, once that account's FCM has accepted."
    context = {"title": f"Return {contract}", "about": about, "form": form, "button": "Ask for its return"}
    return render(request, "portal/form.html", context)


STEPS = steps.view({"accept": acceptance.accept, "reject": acceptance.reject}, "allocation-notice")
urlpatterns = [
    path("notices/", AllocationList.as_view(), name="allocation-notices"),
    path("notices/<int:pk>/", notice_page, name="allocation-notice"),
    path("notices/<int:pk>/<slug:verb>/", STEPS),
    path("returns/<slug:contract_id>/", new_return, name="allocation-return"),
]
