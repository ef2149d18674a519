"""A cycle's transactions as rows of a trades file, and a member's reports."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from clearing.backloading.models import Cycle, Estimate, Item
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.margin.rules.measures import COMPONENTS
from clearing.trades.files.exports import TRADE_COLUMNS
from clearing.trades.selectors.sides import TradeForReader

MATCHING_COLUMNS = (*TRADE_COLUMNS, "in_warehouse")
ESTIMATE_COLUMNS = ("account", "currency", "requirement_now", "requirement", "balance", *COMPONENTS, "failure")


def transaction_row(item: Item, member_id: int | None, *, is_staff: bool = False) -> dict[str, Any]:
    """Return a transaction as a row of a trades file, from this member's side."""
    return TradeForReader.for_member(item.deal, member_id, is_staff=is_staff).row() | {"status": item.standing}


def _latest_weekly_cycle(day: date) -> Cycle | None:
    return Cycle.objects.filter(kind=Cycle.Kind.WEEKLY, start__lte=day).order_by("pk").last()


def _own_transactions(member_id: int, day: date) -> QuerySet[Item]:
    return (
        cycle_selectors.transactions()
        .filter(Q(first=member_id) | Q(second=member_id), cycle=_latest_weekly_cycle(day))
        .order_by("pk")
    )


def eligibility_rows(member_id: int, day: date) -> Iterator[dict[str, Any]]:
    """Return the rows of a member's Clearing Eligibility Report."""
    return (transaction_row(each, member_id) for each in _own_transactions(member_id, day).iterator(chunk_size=2000))


def matching_rows(member_id: int, day: date, *, is_simulated: bool = False) -> Iterator[dict[str, Any]]:
    """Yield the transactions that both members chose. Unless it is simulated, there are none before the matching."""
    both = _own_transactions(member_id, day).filter(first_chose=True, second_chose=True)
    if not is_simulated:
        both = both.exclude(cycle__status=Cycle.Status.OPEN)
    for each in both.iterator(chunk_size=2000):
        yield transaction_row(each, member_id) | {
            "in_warehouse": "no" if each.record and each.record.removed_at else "yes"
        }


def estimate_rows(day: date) -> Iterator[dict[str, Any]]:
    """Yield each house account's simulated margin in the latest weekly cycle."""
    for each in (
        Estimate.objects.filter(cycle=_latest_weekly_cycle(day)).select_related("account__service").order_by("pk")
    ):
        yield {
            "account": each.account.code,
            "currency": each.account.service.base_currency,
            "requirement_now": each.before,
            "requirement": each.after,
            "balance": each.balance,
            **{name: Decimal(amount) for name, amount in each.components.items()},
            "failure": each.failure,
            "member_id": each.account.member_id,
        }
