"""A cycle's transactions as rows of a trades file, and a member's three reports."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from clearing.backloading import cycles
from clearing.backloading.models import Cycle, Estimate, Item
from clearing.margin.rules import COMPONENTS
from clearing.trades.exports import Side
from portal.models import Member

ESTIMATE_COLUMNS = ("account", "currency", "requirement_now", "requirement", "balance", *COMPONENTS, "failure")


def row(item: Item, member_id: int | None, *, is_staff: bool = False) -> dict[str, Any]:
    return Side.of(item.deal, member_id, is_staff=is_staff).row() | {"status": item.standing}


def _week(day: date) -> Cycle | None:
    return Cycle.objects.filter(kind=Cycle.Kind.WEEKLY, start__lte=day).order_by("pk").last()


def _own(member: Member, day: date) -> QuerySet[Item]:
    return cycles.items().filter(Q(first=member) | Q(second=member), cycle=_week(day)).order_by("pk")


def eligibility(member: Member, day: date, now: datetime) -> Iterator[dict[str, Any]]:
    return (row(each, member.pk) for each in _own(member, day).iterator(chunk_size=2000))


def matching(member: Member, day: date, now: datetime) -> Iterator[dict[str, Any]]:
    both = _own(member, day).filter(first_chose=True, second_chose=True)
    return (row(each, member.pk) for each in both.iterator(chunk_size=2000))


def estimates(member: Member, day: date, now: datetime) -> Iterator[dict[str, Any]]:
    for each in Estimate.objects.filter(cycle=_week(day), account__member=member).select_related("account__service"):
        figures = (each.account.code, each.account.service.base_currency, each.before, each.after, each.balance)
        components = {name: Decimal(amount) for name, amount in each.components.items()}
        yield dict(zip(ESTIMATE_COLUMNS, figures, strict=False)) | components | {"failure": each.failure}
