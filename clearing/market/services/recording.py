"""Recording market data."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

from django.db import transaction
from django.db.models import Max

from clearing.market.models import WRITERS, Observation, Series, Tolerance
from clearing.market.rules import market_data
from clearing.market.rules.market_data import Bounds, Quote
from portal import access, audit, bulk, calendars, jobs, locks, money, words
from portal.models import Upload, User

LOCK = "market data"


@dataclass
class Receipt:
    """What became of one series' quotes."""

    first: Quote
    last: Quote
    series: Series | None = None
    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    refusals: list[tuple[Quote, str]] = field(default_factory=list)
    doubts: list[tuple[Quote, str]] = field(default_factory=list)


def newest_mark() -> int:
    """Lock the market data until the transaction ends, and return the id of the newest observation.

    Every observation up to that id is committed, so a source that stops there never changes.
    """
    locks.hold_until_commit(LOCK)
    return int(Observation.objects.aggregate(mark=Max("pk", default=0))["mark"])


def series_for(kind: str, name: str) -> Series:
    """Return the series of this kind and name, which is created if it is new."""
    _, key = market_data.key_of(kind, name)
    series, _ = Series.objects.get_or_create(kind=kind, key=key, defaults={"name": name[:100]})
    return series


def store(
    series: Series,
    days: Iterable[tuple[date, Mapping[str, str]]],
    *,
    now: datetime,
    upload: Upload | None = None,
    is_synthetic: bool = False,
) -> None:
    """Write a series' figures for these days as they are, with no check and no audit entry."""
    names = ("series_id", "is_synthetic", "upload_id", "recorded_at", "date", "points")
    common = (series.pk, is_synthetic, upload and upload.pk, now)
    # COPY takes JSON as its text.
    bulk.copy(Observation, names, ((*common, day, json.dumps(points)) for day, points in days))


@transaction.atomic
def record(quotes: Sequence[Quote], *, actor: User, now: datetime, upload: Upload | None = None) -> list[Receipt]:
    """Record the quotes that are possible and new, and have margin run again. Return a receipt for each series."""
    access.require(actor, WRITERS, "record market data")
    # A correction is merged with the day's other tenors, so two must not be made at once.
    locks.hold_until_commit(LOCK)
    tolerances = Tolerance.objects.in_bulk()
    receipts = []
    in_order = sorted(quotes, key=lambda quote: (quote.key, quote.date))
    for _, group in groupby(in_order, key=lambda quote: quote.key):
        own = list(group)
        receipt = Receipt(own[0], own[-1])
        receipts.append(receipt)
        days = _days_to_store(own, receipt, tolerances[own[0].kind].bounds, calendars.local_date(now))
        if days:
            receipt.series = series_for(own[0].kind, own[0].name)
            store(receipt.series, days, now=now, upload=upload)
            summary = (
                f"Recorded the {receipt.series}: {words.count(receipt.added, 'day')} added, "
                f"{receipt.corrected:,} corrected"
            )
            audit.record("market.recorded", receipt.series, summary, actor=actor, members=[], at=now)
    if any(receipt.series for receipt in receipts):
        jobs.enqueue_anew("clearing.margin.tasks.again", title="Margin run, on new market data", as_of=now)
    return receipts


def _days_to_store(
    quotes: list[Quote], receipt: Receipt, bounds: Bounds, today: date
) -> list[tuple[date, dict[str, str]]]:
    """Return the days to store, out of one series' quotes in date order, and count each quote on the receipt."""
    kind, key = quotes[0].key
    span = (quotes[0].date - timedelta(days=market_data.LONGEST_GAP_DAYS), quotes[-1].date)
    # Synthetic and carried figures are neither kept beside real ones nor a measure of them.
    stored = Observation.objects.current().filter(
        series__kind=kind, series__key=key, date__range=span, is_synthetic=False, carried_from=None
    )
    known: dict[date, dict[str, Decimal]] = {each.date: each.figures for each in stored}
    days = []
    for quote in quotes:
        if reason := market_data.why_impossible(quote, bounds, today):
            receipt.refusals.append((quote, reason))
            continue
        before = known.get(quote.date)
        known[quote.date] = (before or {}) | quote.points
        if known[quote.date] == before:
            receipt.unchanged += 1
            continue
        if before is None:
            receipt.added += 1
        else:
            receipt.corrected += 1
        days.append((quote.date, {tenor: money.plain(value) for tenor, value in known[quote.date].items()}))
        if doubt := _doubt_about(quote, known, bounds):
            receipt.doubts.append((quote, doubt))
    return days


def _doubt_about(quote: Quote, known: Mapping[date, Mapping[str, Decimal]], bounds: Bounds) -> str:
    """Return a warning if the quote is far from the last figures before it, and otherwise an empty string."""
    for days_back in range(1, market_data.LONGEST_GAP_DAYS + 1):
        earlier = quote.date - timedelta(days=days_back)
        if earlier in known:
            return market_data.large_move_warning(quote, earlier, known[earlier], bounds)
    return ""
