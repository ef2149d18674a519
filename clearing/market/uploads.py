from collections.abc import Iterator
from datetime import datetime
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
    """The last figures of one series of each kind, dated today, to be typed over."""
    for series in Series.objects.order_by("kind", "pk").distinct("kind"):
        last = Observation.objects.filter(series=series).latest("date", "id")
        yield from (row | {"date": calendars.local_date(now)} for row in files.rows_of(last))


MARKET = Kind(
    name="market",
    title="Market data",
    about=(
        "Curves, fixings, FX rates, CDS spreads and prices, for a day or as history. The US Treasury's par yield "
        "file and the ECB's reference rate history are read as they are published."
    ),
    roles=(Role.RISK,),
    layout=files.LAYOUT,
    read=files.read,
    describe=files.describe,
    apply=apply,
    sample=sample,
)
