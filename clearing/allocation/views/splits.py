"""The pages of saved splits, and saving one from the allocation form."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from clearing.allocation import forms, rules
from clearing.allocation.models import SavedSplit
from clearing.allocation.selectors import splits as split_selectors
from clearing.allocation.selectors.steps import SPLIT_KEEPERS
from clearing.allocation.services import splits
from clearing.allocation.tables import SplitTable
from clearing.allocation.views.drafts import Draft
from clearing.allocation.views.parts import order_to_allocate
from portal import access, audit, clock, money, words
from portal.errors import Refused
from portal.web.actions import actor
from portal.web.lists import ListPage


class SplitList(ListPage):
    title = "Saved splits"
    empty = "No split is saved. Type the parts of an order under Allocation, and save them there with a name."
    template_name = "allocation/splits.html"
    table_class = SplitTable
    filterset_class = forms.SplitFilter
    export = ("name", "member", "service", "account", "percent")

    def rows(self) -> QuerySet[SavedSplit]:
        return split_selectors.with_parts().order_by("name")

    def extra_context(self) -> dict[str, Any]:
        count = self.visible().count()
        return {"headline": f"{words.count(count, 'split is', 'splits are')} saved."} if count else {}

    def export_rows(self, rows: Iterator[SavedSplit]) -> Iterator[Mapping[str, Any]]:
        for split in rows:
            shared = {"name": split.name, "member": split.member.code, "service": split.service_id}
            yield from (shared | {"account": part.account.code, "percent": part.percent} for part in split.parts.all())


def split_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    split = access.find(split_selectors.with_parts(), user, pk=pk)
    context = {
        "record": split,
        "headline": f"It shares a {split.service_id} order among {words.count(len(split.parts.all()), 'account')}.",
        "closed": split_selectors.closed_accounts(split),
        "may_delete": user.role in SPLIT_KEEPERS,
        "history": audit.history(split, user),
    }
    return render(request, "allocation/split.html", context)


@require_POST
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    splits.delete_split(pk, actor=actor(request), now=clock.now())
    messages.success(request, "The saved split is deleted.")
    return redirect("allocation-splits")


@require_POST
def save_typed(request: HttpRequest, contract_id: str) -> HttpResponse:
    """Save the form's rows as a split, and answer with the form's panel of saved splits."""
    user = actor(request)
    now = clock.now()
    order = order_to_allocate(contract_id, user)
    access.require(user, SPLIT_KEEPERS, "save a split")
    name = request.POST.get("name", "")
    context: dict[str, Any] = {"order": order, "may_save": True}
    try:
        parts = _percentages(Draft(order, forms.typed_rows(request.POST), user, now))
        context["saved"] = splits.save_split(
            name=name, service=order.account.service_id, parts=parts, actor=user, now=now
        )
    except Refused as refusal:
        context |= {"split_refusal": refusal.message, "split_name": name}
    context["splits"] = split_selectors.for_order(order, user)
    return render(request, "allocation/form/splits.html", context)


def _percentages(draft: Draft) -> list[tuple[str, Decimal]]:
    """Return each account with its percentage: as it was typed or, where any is an amount, from the amounts."""
    shares = draft.complete_shares()
    if all(share.notional is None for share in shares):
        return [(share.account, share.percent or Decimal(0)) for share in shares]
    if draft.remainder > 0:
        left = money.show(draft.remainder, draft.order.currency)
        raise Refused("not_whole", f"A saved split shares out a whole order, and these parts leave {left}.")
    percents = rules.as_percentages(rules.part_amounts(shares, draft.order))
    return [(share.account, percent) for share, percent in zip(shares, percents, strict=True)]
