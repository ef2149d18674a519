"""The upload of market data."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.market.files import market_file
from clearing.market.models import WRITERS, Observation, Series
from clearing.market.rules.market_data import Quote
from clearing.market.services import recording
from clearing.market.services.recording import Receipt
from portal import calendars, words
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome

# The examples are made up. Their date is before any history that margin reads, so uploading them prices nothing.
EXAMPLE_DATE = date(1989, 12, 29)
EXAMPLES = (
    ("curve", "USD-SOFR", "1Y", Decimal("4.25")),
    ("curve", "USD-SOFR", "5Y", Decimal("4.05")),
    ("curve", "USD-SOFR", "10Y", Decimal("4.1")),
    ("fixing", "USD-SOFR", "", Decimal("4.55")),
    ("fx", "EUR/USD", "", Decimal("1.05")),
    ("fx", "EUR/GBP", "", Decimal("0.83")),
)


def apply(quotes: list[Quote], upload: Upload) -> Outcome:
    """Record the file's quotes, and return a line for what became of each series."""
    outcome = Outcome(["Series", "From", "To", "Days added", "Corrected", "Unchanged", "Refused"])
    receipts = recording.record(quotes, actor=upload.user, now=upload.received_at, upload=upload)
    for receipt in receipts:
        outcome.errors += [Problem(quote.row, None, reason) for quote, reason in receipt.refusals]
        outcome.warnings += [Problem(quote.row, None, doubt) for quote, doubt in receipt.doubts]
        outcome.add_line(_status(receipt), partial(_cells, receipt), receipt.series)
    added = sum(each.added for each in receipts)
    corrected = sum(each.corrected for each in receipts)
    unchanged = sum(each.unchanged for each in receipts)
    outcome.accepted = added + corrected + unchanged
    outcome.summary = (
        f"In {words.count(len(receipts), 'series', 'series')}: {words.count(added, 'day')} added, "
        f"{corrected:,} corrected, "
        f"{unchanged:,} unchanged, {len(outcome.errors):,} refused."
    )
    return outcome


def _status(receipt: Receipt) -> str:
    if receipt.series:
        return "done"
    return "refused" if receipt.refusals else "unchanged"


def _cells(receipt: Receipt) -> list[str]:
    counts = (receipt.added, receipt.corrected, receipt.unchanged, len(receipt.refusals))
    return [
        f"{receipt.first.name} {receipt.first.kind}",
        str(receipt.first.date),
        str(receipt.last.date),
        *(f"{each:,}" for each in counts),
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield the last figures of one series of each kind, dated today, to be typed over. With none, yield examples."""
    if not Series.objects.exists():
        yield from (dict(zip(market_file.LAYOUT.names, (EXAMPLE_DATE, *row), strict=True)) for row in EXAMPLES)
    for series in Series.objects.order_by("kind", "pk").distinct("kind"):
        last = Observation.objects.filter(series=series).latest("date", "id")
        yield from (row | {"date": calendars.local_date(now)} for row in market_file.rows_of(last))


MARKET = Kind(
    name="market",
    title="Market data",
    about=(
        "Curves, fixings, FX rates, CDS spreads and prices, for a day or as history. These are read as they are "
        "downloaded: SOFR from the New York Fed or FRED, ESTR and the euro reference rates from the ECB, SONIA from "
        "the Bank of England, and the US Treasury's par yields."
    ),
    roles=WRITERS,
    layout=market_file.LAYOUT,
    read=market_file.read,
    describe=market_file.describe,
    apply=apply,
    sample=sample,
    formats="CSV, XLSX or XLS, or a zip of them",
)
