"""Recording market data."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby

from django.db import transaction

from clearing.market import rules
from clearing.market.models import Observation, Series, Tolerance
from clearing.market.rules import Bounds, Quote
from portal import access, audit, bulk, calendars, jobs, locks, money, words
from portal.models import Upload, User
from portal.roles import Role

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


def series_for(kind: str, name: str) -> Series:
    return Series.objects.get_or_create(kind=kind, key=rules.key_of(kind, name)[1], defaults={"name": name[:100]})[0]


def store(
    series: Series,
    days: Iterable[tuple[date, Mapping[str, str]]],
    *,
    now: datetime,
    upload: Upload | None = None,
    is_synthetic: bool = False,
) -> None:
    names = ("series_id", "is_synthetic", "upload_id", "recorded_at", "date", "points")
    common = (series.pk, is_synthetic, upload and upload.pk, now)
    # COPY takes JSON as its text.
    bulk.copy(Observation, names, ((*common, day, json.dumps(points)) for day, points in days))


@transaction.atomic
def record(quotes: Sequence[Quote], *, actor: User, now: datetime, upload: Upload | None = None) -> list[Receipt]:
    access.require(actor, [Role.RISK], "record market data")
    # A correction is merged with the day's other tenors, so two must not be made at once.
    locks.hold_until_commit(LOCK)
    tolerances = Tolerance.objects.in_bulk()
    receipts = []
    for _, group in groupby(sorted(quotes, key=lambda quote: (quote.key, quote.date)), key=lambda quote: quote.key):
        own = list(group)
        receipt = Receipt(own[0], own[-1])
        receipts.append(receipt)
        if days := _sift(own, receipt, tolerances[own[0].kind].bounds, calendars.local_date(now)):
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


def _sift(quotes: list[Quote], receipt: Receipt, bounds: Bounds, today: date) -> list[tuple[date, dict[str, str]]]:
    """The days to store, out of one series' quotes in date order."""
    kind, key = quotes[0].key
    span = (quotes[0].date - timedelta(days=rules.LONGEST_GAP_DAYS), quotes[-1].date)
    # Synthetic and carried figures are neither kept beside real ones nor a measure of them.
    stored = Observation.objects.current().filter(
        series__kind=kind, series__key=key, date__range=span, is_synthetic=False, carried_from=None
    )
    known: dict[date, dict[str, Decimal]] = {each.date: each.figures for each in stored}
    days = []
    for quote in quotes:
        if reason := rules.impossibility(quote, bounds, today):
            receipt.refusals.append((quote, reason))
            continue
        before = known.get(quote.date)
        known[quote.date] = (before or {}) | quote.points
        if known[quote.date] == before:
            receipt.unchanged += 1
            continue
        receipt.added, receipt.corrected = receipt.added + (before is None), receipt.corrected + (before is not None)
        days.append((quote.date, {tenor: money.plain(value) for tenor, value in known[quote.date].items()}))
        recent = (quote.date - timedelta(days=back) for back in range(1, rules.LONGEST_GAP_DAYS + 1))
        if (earlier := next((day for day in recent if day in known), None)) and (
            doubt := rules.jump(quote, earlier, known[earlier], bounds)
        ):
            receipt.doubts.append((quote, doubt))
    return days
