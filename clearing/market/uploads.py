from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.market import files, services
from clearing.market.models import Observation, Series
from clearing.market.rules import Quote
from clearing.market.services import Receipt
from portal import calendars, words
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.roles import Role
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
    outcome = Outcome(["Series", "From", "To", "Days added", "Corrected", "Unchanged", "Refused"])
    receipts = services.record(quotes, actor=upload.user, now=upload.received_at, upload=upload)
    for receipt in receipts:
        outcome.errors += [Problem(quote.row, None, reason) for quote, reason in receipt.refusals]
        outcome.warnings += [Problem(quote.row, None, doubt) for quote, doubt in receipt.doubts]
        status = "done" if receipt.series else "refused" if receipt.refusals else "unchanged"
        outcome.add_line(status, partial(_cells, receipt), receipt.series)
    added, corrected, unchanged = (
        sum(getattr(each, name) for each in receipts) for name in ("added", "corrected", "unchanged")
    )
    outcome.accepted = added + corrected + unchanged
    outcome.summary = (
        f"In {words.count(len(receipts), 'series', 'series')}: {words.count(added, 'day')} added, "
        f"{corrected:,} corrected, "
        f"{unchanged:,} unchanged, {len(outcome.errors):,} refused."
    )
    return outcome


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
        yield from (dict(zip(files.LAYOUT.names, (EXAMPLE_DATE, *row), strict=True)) for row in EXAMPLES)
    for series in Series.objects.order_by("kind", "pk").distinct("kind"):
        last = Observation.objects.filter(series=series).latest("date", "id")
        yield from (row | {"date": calendars.local_date(now)} for row in files.rows_of(last))


MARKET = Kind(
    name="market",
    title="Market data",
    about=(
        "Curves, fixings, FX rates, CDS spreads and prices, for a day or as history. These are read as they are "
        "downloaded: SOFR from the New York Fed or FRED, ESTR and the euro reference rates from the ECB, SONIA from "
        "the Bank of England, and the US Treasury's par yields."
    ),
    roles=(Role.RISK,),
    layout=files.LAYOUT,
    read=files.read,
    describe=files.describe,
    apply=apply,
    sample=sample,
    formats="CSV, XLSX or XLS, or a zip of them",
)
