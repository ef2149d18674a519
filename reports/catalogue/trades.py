"""What was cleared, refused and compressed."""

from collections.abc import Iterator

from django.db.models import Q

from clearing.compression.files import results
from clearing.trades.files import exports
from clearing.trades.models import Trade
from clearing.trades.selectors.sides import TradeForReader
from portal import calendars
from reports.catalogue import stock
from reports.catalogue.declarations import Occasion, Report, Row, at

TIMES = at("09:20", "12:00", "16:00", "19:45")


def bilateral(occasion: Occasion) -> Iterator[Row]:
    """Yield one member's trades that were cleared or rejected since the last End of Day report."""
    calendar = occasion.calendar
    (member,) = occasion.members
    last_session = calendar.previous_clearing_day(occasion.day)
    while not calendar.has_session(last_session):
        last_session = calendar.previous_clearing_day(last_session)
    own = Q(account__member=member) | Q(counterparty_account__member=member)
    since = calendars.at(last_session, TIMES[-1])
    decided = Trade.objects.for_display().filter(own, decided_at__gte=since, decided_at__lt=occasion.now)
    if calendar.has_session(occasion.day):
        for trade in decided.order_by("pk").iterator(chunk_size=2000):
            yield TradeForReader.for_member(trade, member).row()


COMPRESSION_RESULTS = Report(
    "compression-results",
    "Compression Results File",
    "Each contract of a run: `terminated`, `created`, `kept`, or `refused` with the reason.",
    results.COLUMNS,
    lambda occasion: (),  # A run gives its own.
    otherwise="After each compression run",
    title="Compression results",
)
REPORTS = (
    Report(
        "bilateral-trades",
        "Bilateral Trades Report",
        "Trades cleared or rejected since the last End of Day report. It is empty on a day with no session.",
        exports.TRADE_COLUMNS,
        bilateral,
        TIMES,
        is_large=True,
        looks_back=True,
        title="Trades cleared and rejected",
    ),
    Report(
        "cleared-trades",
        "Cleared Trades Report",
        "Your whole stock of contracts, with each one's clearing time, and its value in the last margin run.",
        stock.COLUMNS,
        stock.rows,
        TIMES,
        otherwise="after an ad hoc compression",
        is_large=True,
        looks_back=True,
        copy=stock.copy,
        title="All live contracts",
    ),
    COMPRESSION_RESULTS,
)
