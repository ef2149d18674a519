"""The reports that the timetable publishes. Each is a name, its columns and its rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q, Sum

from clearing.backloading import exports as backloading
from clearing.trades import exports
from clearing.trades.exports import Side
from clearing.trades.models import Contract, Trade
from collateral.models import Instruction, Line
from collateral.verify import reserved_at
from portal import calendars, timetable
from portal.models import Member, SpecialDay

Rows = Iterator[dict[str, Any]]


@dataclass(frozen=True)
class Report:
    name: str
    columns: Sequence[str]
    rows: Callable[[Member, date, datetime], Rows]


_FURTHER = ("to_account", "new_asset", "new_amount")


def cleared_trades(member: Member, day: date, now: datetime) -> Rows:
    """The member's whole stock of contracts, as it stood at `now`."""
    stock = Contract.objects.for_display().filter(
        Q(ended_at=None) | Q(ended_at__gt=now), account__member=member, created_at__lte=now
    )
    for contract in stock.order_by("account__code", "pk").iterator(chunk_size=2000):
        yield exports.contract_row(contract) | {"status": "live"}


def bilateral_trades(member: Member, day: date, now: datetime) -> Rows:
    """Trades cleared or rejected since the last session's End of Day report."""
    calendar = SpecialDay.calendar()
    last_session = calendar.previous_clearing_day(day)
    while not calendar.has_session(last_session):
        last_session = calendar.previous_clearing_day(last_session)
    own = Q(account__member=member) | Q(counterparty_account__member=member)
    since = calendars.at(last_session, timetable.TRADE_REPORTS[-1])
    decided = Trade.objects.for_display().filter(own, decided_at__gte=since, decided_at__lt=now)
    if calendar.has_session(day):
        for trade in decided.order_by("pk").iterator(chunk_size=2000):
            yield Side.of(trade, member.pk).row()


def ac0111e(member: Member, day: date, now: datetime) -> Rows:
    """Requests settled or rejected since the last report, then each balance after settlement."""
    days = (calendars.add_business_days(day, -1, (calendars.TARGET,)), day)
    since = max(at for each in days for time in timetable.COLLATERAL_REPORTS if (at := calendars.at(each, time)) < now)
    instructions = (
        Instruction.objects.filter(account__member=member)
        .select_related("account", "to_account", "new_asset")
        .order_by("pk")
    )
    answered = instructions.filter(status__in=["settled", "rejected"], closed_at__gte=since, closed_at__lt=now)
    for each in answered:
        request = {
            name: getattr(each, name)
            for name in ("id", "type", "amount", "value_date", "reference", "status", "reason", *_FURTHER)
        }
        yield request | {
            "section": "request",
            "account": each.account.code,
            "asset": each.asset_id,
            "at": each.closed_at,
        }

    reserved = reserved_at(now, account__member=member)
    lines = Line.objects.filter(book=Line.Book.COLLATERAL, account__member=member, entry__at__lt=now)
    for code, asset, amount in (
        lines.values_list("account__code", "asset").annotate(Sum("amount")).order_by("account__code", "asset")
    ):
        held = reserved.get((code, asset), Decimal("0.00"))
        yield {
            "section": "balance",
            "account": code,
            "asset": asset,
            "amount": amount,
            "reserved": held,
            "available": amount - held,
            "at": now,
        }


AC0111E_COLUMNS = (
    "section",
    "account",
    "asset",
    "amount",
    "reserved",
    "available",
    "id",
    "type",
    "status",
    "value_date",
    "reference",
    "reason",
    "at",
    *_FURTHER,
)
CATALOGUE = {
    "cleared-trades": Report("Cleared Trades Report", exports.CONTRACT_COLUMNS, cleared_trades),
    "bilateral-trades": Report("Bilateral Trades Report", exports.TRADE_COLUMNS, bilateral_trades),
    "clearing-eligibility": Report("Clearing Eligibility Report", exports.TRADE_COLUMNS, backloading.eligibility),
    "dtcc-matching": Report("DTCC Matching and Eligibility Report", exports.TRADE_COLUMNS, backloading.matching),
    "simulation-margin": Report(
        "Simulation Margin Requirements Result File", backloading.ESTIMATE_COLUMNS, backloading.estimates
    ),
    "ac0111e": Report("AC0111E Report", AC0111E_COLUMNS, ac0111e),
}
# Published by each compression run, not by the clock.
COMPRESSION_RESULTS = ("compression-results", "Compression Results File")
