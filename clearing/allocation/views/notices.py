"""The pages of notices and returns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from clearing.allocation.forms import AllocationFilter, ReturnForm
from clearing.allocation.models import Allocation
from clearing.allocation.selectors import allocations
from clearing.allocation.selectors import returns as return_selectors
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.allocation.selectors.steps import RETURN_REQUESTERS, STEPS, open_steps
from clearing.allocation.services import acceptance, returns
from clearing.allocation.tables import AllocationTable
from clearing.trades.models import Contract
from clearing.trades.selectors import display
from portal import access, audit, clock, workflows
from portal.web import steps
from portal.web.actions import actor, refusal_on
from portal.web.lists import ListPage


class AllocationList(ListPage):
    title = "Notices and returns"
    empty = "No notice has been sent yet."
    table_class = AllocationTable
    filterset_class = AllocationFilter
    export = ("id", "at", "contract", "allocated", "remainder", "sent_by", "kind", "status", "reason")

    def rows(self) -> QuerySet[Allocation]:
        return allocations.with_details().select_related("sent_by__member", "sent_by__client").order_by("-id")

    def shown(self, rows: Sequence[Allocation]) -> Sequence[AllocationForReader]:
        return [AllocationForReader.seen_by(each, self.user) for each in rows]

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
    context = {
        "record": allocation,
        "seen": seen,
        "terms": display.labelled_terms(allocation.contract.terms.value),
        "actions": workflows.actions(STEPS, open_steps(allocation, user), "allocation-notice-step", pk),
        "returnable": return_selectors.returnable_contract_ids(allocation, user, now),
        "timeline": seen.timeline(now),
        "history": audit.history(allocation, user),
    }
    return render(request, "allocation/notice.html", context)


def new_return(request: HttpRequest, contract_id: str) -> HttpResponse:
    user = actor(request)
    form = ReturnForm(request.POST or None)
    contract = access.find(Contract.objects.all(), user, pk=Contract.number_in(contract_id))
    access.require(user, RETURN_REQUESTERS, "return an allocation")
    if form.is_valid():
        with refusal_on(form):
            return redirect(
                returns.request_return(contract_id=contract_id, **form.cleaned_data, actor=user, now=clock.now())
            )
    about = "It goes back to the suspension account that it came from, once that account's FCM has accepted."
    context = {"title": f"Return {contract}", "about": about, "form": form, "button": "Ask for its return"}
    return render(request, "portal/form.html", context)


take_step = steps.view({"accept": acceptance.accept, "reject": acceptance.reject}, "allocation-notice")
