"""What is in a cycle, and its timeline."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from clearing.backloading.models import Cycle, Item
from clearing.backloading.rules import schedule as schedule_rules
from clearing.margin.selectors import holdings
from clearing.trades.models import Trade
from clearing.valuation.rules.holdings import Holding
from portal import timeline
from portal.calendars import HouseCalendar
from portal.models import Account


def transactions() -> QuerySet[Item]:
    """Return the transactions of all cycles, with the accounts and terms of each."""
    sides = [
        f"{deal}__{name}"
        for deal in ("record", "trade")
        for name in ("account__member", "counterparty_account__member", "terms")
    ]
    return Item.objects.select_related("cycle", "record", "trade", "removal_asked_by").prefetch_related(*sides)


def milestones(cycle: Cycle, calendar: HouseCalendar, now: datetime) -> list[timeline.Milestone]:
    """Return the steps of a cycle's timeline, each with its time and whether it has been reached."""
    return timeline.milestones(
        schedule_rules.timeline_entries(cycle.schedule(calendar), is_weekly=cycle.is_weekly), now, cycle.ended_at
    )


def booked_trades(references: QuerySet[Any, Any] | list[str]) -> dict[str, Trade]:
    """Return, by trade id, the trades that have these ids and have not been rejected."""
    trades = Trade.objects.exclude(status=Trade.Status.REJECTED).filter(reference__in=references)
    return {each.reference: each for each in trades}


def holdings_by_account(trades: Iterable[Trade]) -> dict[Account, list[Holding]]:
    """Return what these trades would add to each account, on both their sides."""
    held = defaultdict(list)
    for trade in trades:
        assert trade.account and trade.counterparty_account
        own = holdings.for_deal(trade)
        held[trade.account].append(own)
        held[trade.counterparty_account].append(own.times(-1))
    return held
