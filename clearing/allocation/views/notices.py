"""The pages of notices and returns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.db.models import Count, Min, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from clearing.allocation.forms import AllocationFilter, ReturnForm
from clearing.allocation.models import Allocation, End
from clearing.allocation.selectors import allocations, orders, paths
from clearing.allocation.selectors import returns as return_selectors
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.allocation.selectors.steps import RETURN_REQUESTERS, SENDERS, STEPS, open_steps
from clearing.allocation.services import acceptance, returns
from clearing.allocation.tables import AllocationTable
from clearing.trades.models import Contract
from clearing.trades.selectors import display
from portal import access, audit, clock, money, timeline, words, workflows
from portal.models import User
from portal.web import steps
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage

TONES: dict[str, str] = {
    Allocation.Status.WAITING: "waiting",
    Allocation.Status.DONE: "good",
    Allocation.Status.REJECTED: "bad",
}


class AllocationList(ListPage):
    title = "Notices and returns"
    empty = "No notice has been sent yet. Start one from an order under Allocation."
    template_name = "allocation/notices.html"
    table_class = AllocationTable
    filterset_class = AllocationFilter
    export = ("id", "at", "contract", "allocated", "remainder", "sent_by", "kind", "status", "reason")

    def rows(self) -> QuerySet[Allocation]:
        return allocations.with_details().select_related("sent_by__member", "sent_by__client").order_by("-id")

    def shown(self, rows: Sequence[Allocation]) -> Sequence[AllocationForReader]:
        return [AllocationForReader.seen_by(each, self.user) for each in rows]

    def extra_context(self) -> dict[str, Any]:
        waiting = access.visible(orders.waiting_notices(), self.user)
        unanswered = End.objects.filter(allocation__in=waiting, member=self.user.member_id or 0, accepted_at=None)
        totals = waiting.aggregate(count=Count("pk"), due_at=Min("due_at"))
        if own := unanswered.count():
            headline = f"{words.count(own, 'notice waits', 'notices wait')} for your acceptance."
        else:
            headline = f"{words.count(totals['count'], 'notice waits', 'notices wait')} for acceptance."
        return {"waiting": totals, "headline": headline}

    def export_rows(self, rows: Iterator[Allocation]) -> Iterator[Mapping[str, Any]]:
        for each in rows:
            seen = AllocationForReader.seen_by(each, self.user)
            yield {
                "id": each.pk,
                "at": each.at,
                "kind": each.kind,
                "status": each.status,
                "contract": seen.contract,
                "allocated": seen.allocated,
                "remainder": seen.remainder,
                "reason": seen.reason,
                "sent_by": audit.actor_name(each.sent_by, self.user),
            }


def notice_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    allocation = access.find(allocations.with_details(), user, pk=pk)
    seen = AllocationForReader.seen_by(allocation, user)
    verbs = open_steps(allocation, user, now)
    offered = {action.verb: action for action in workflows.actions(STEPS, verbs, "allocation-notice-step", pk)}
    is_waiting = allocation.status == Allocation.Status.WAITING
    goes_on = user.role in SENDERS and not is_waiting
    orders_of_trade = access.visible(orders.to_allocate().filter(trade=allocation.contract.trade_id or 0), user)
    context = {
        "record": allocation,
        "seen": seen,
        "terms": display.labelled_terms(allocation.contract.terms.value),
        "headline": _headline(seen, user),
        "tone": TONES[allocation.status],
        "stages": paths.of_notice(seen),
        "accept": offered.pop("accept", None),
        "actions": list(offered.values()),
        "next_order": orders_of_trade.first() if goes_on else None,
        "returnable": return_selectors.returnable_contract_ids(allocation, user, now),
        "history": audit.history(allocation, user),
    }
    return render(request, "allocation/notice.html", context)


def _headline(seen: AllocationForReader, user: User) -> str:
    notice = seen.allocation
    amount = money.show(seen.allocated, seen.currency)
    receivers = seen.parts[0]["account"] if len(seen.parts) == 1 else words.count(len(seen.parts), "account")
    where = "back to suspension" if notice.is_return else f"to {receivers}"
    if notice.status == Allocation.Status.DONE:
        return f"{amount} has gone {where}."
    if notice.status == Allocation.Status.REJECTED:
        return f"{amount} did not go {where}. Nothing has moved."
    is_readers_turn = user.member and user.member.code in seen.awaiting
    who = "you" if is_readers_turn else words.listed(seen.awaiting, "and") or "another member"
    return f"{amount} is to go {where}. It waits for {who} to accept."


def new_return(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    form = ReturnForm(request.POST or None)
    contract = access.find(Contract.objects.all(), user, pk=Contract.number_in(contract_id))
    access.require(user, RETURN_REQUESTERS, "return an allocation")
    if form.is_valid():
        with refusal_on(form):
            return redirect(returns.request_return(contract_id=contract_id, **form.cleaned_data, actor=user, now=now))
    origin = return_selectors.original_allocation(contract)
    context = {
        "contract": contract,
        "form": form,
        "origin": origin,
        "last_day": return_selectors.last_day(contract),
        "is_returnable": origin and contract.contract_id in return_selectors.returnable_contract_ids(origin, user, now),
        "stages": timeline.path(paths.RETURN_STAGES, 0, who="you"),
    }
    return render(request, "allocation/new_return.html", context)


take_step = steps.view({"accept": acceptance.accept, "reject": acceptance.reject}, "allocation-notice")
