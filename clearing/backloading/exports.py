"""A cycle's transactions as rows of a trades file, and a member's reports."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from clearing.backloading import cycles
from clearing.backloading.models import Cycle, Estimate, Item
from clearing.margin.rules import COMPONENTS
from clearing.trades.exports import TRADE_COLUMNS, Side

MATCHING_COLUMNS = (*TRADE_COLUMNS, "in_warehouse")
ESTIMATE_COLUMNS = ("account", "currency", "requirement_now", "requirement", "balance", *COMPONENTS, "failure")


def row(item: Item, member_id: int | None, *, is_staff: bool = False) -> dict[str, Any]:
    return Side.of(item.deal, member_id, is_staff=is_staff).row() | {"status": item.standing}


def _week(day: date) -> Cycle | None:
    return Cycle.objects.filter(kind=Cycle.Kind.WEEKLY, start__lte=day).order_by("pk").last()


def _own(member_id: int, day: date) -> QuerySet[Item]:
    return cycles.items().filter(Q(first=member_id) | Q(second=member_id), cycle=_week(day)).order_by("pk")


def eligibility(member_id: int, day: date) -> Iterator[dict[str, Any]]:
    return (row(each, member_id) for each in _own(member_id, day).iterator(chunk_size=2000))


def matching(member_id: int, day: date, *, is_simulated: bool = False) -> Iterator[dict[str, Any]]:
    both = _own(member_id, day).filter(first_chose=True, second_chose=True)
    for each in (both if is_simulated else both.exclude(cycle__status=Cycle.Status.OPEN)).iterator(chunk_size=2000):
        yield row(each, member_id) | {"in_warehouse": "no" if each.record and each.record.removed_at else "yes"}


def estimates(day: date) -> Iterator[dict[str, Any]]:
    for each in Estimate.objects.filter(cycle=_week(day)).select_related("account__service").order_by("pk"):
        figures = (each.account.code, each.account.service.base_currency, each.before, each.after, each.balance)
        components = {name: Decimal(amount) for name, amount in each.components.items()}
        own = {"failure": each.failure, "member_id": each.account.member_id}
        yield dict(zip(ESTIMATE_COLUMNS, figures, strict=False)) | components | own
