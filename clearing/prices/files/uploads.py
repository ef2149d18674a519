"""The uploads of members' prices and of dealers' quotes."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from clearing.prices.files import exports, layouts
from clearing.prices.models import LogLine, Requirement
from clearing.prices.rules.rows import DealerRow, QuoteRow
from clearing.prices.selectors import requirements, widths
from clearing.prices.selectors.steps import DEALER_QUOTE_SENDERS, QUOTERS
from clearing.prices.services import quotes as quote_services
from clearing.prices.services import widths as width_services
from clearing.products.models import Terms
from portal import access, money, words
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome


def contribute(rows: list[QuoteRow], upload: Upload) -> Outcome:
    """Submit the file's quotes, and say what came of each."""
    outcome = Outcome(["Product", "Validation"])
    filled = [row for row in rows if row.figures]
    outcome.warnings += [Problem(row.row, None, f"{row.terms.label} has no quote.") for row in rows if not row.figures]
    lines = quote_services.submit(filled, actor=upload.user, now=upload.received_at)
    for row, line in zip(filled, lines, strict=True):
        if line.level != LogLine.Level.ACCEPTED:
            problems = outcome.errors if line.level == LogLine.Level.ERROR else outcome.warnings
            problems.append(Problem(row.row, None, f"{line.product}: {line.message}"))
        if line.level != LogLine.Level.ERROR:
            outcome.accepted += 1
        outcome.add_line(line.level, [line.product, line.message].copy)
    if not filled:
        outcome.errors.append(Problem(None, None, "No row has a quote. Fill in a bid and an ask, or a mid."))
    outcome.summary = quote_services.summarise(lines)
    return outcome


def observe(rows: list[DealerRow], upload: Upload) -> Outcome:
    """Record the file's dealer quotes, and show the width that each benchmark now has."""
    left_out = width_services.record_dealer_quotes(rows, actor=upload.user, now=upload.received_at, upload=upload)
    outcome = Outcome(["Benchmark", "Width", "Unique quotes", "Dealers"], accepted=len(rows))
    outcome.warnings += [Problem(row, None, why) for row, why in left_out.items()]
    day = rows[0].date
    products = Terms.objects.filter(pk__in=Requirement.objects.filter(day=day).values("terms"))
    by_benchmark = {width.key: width for width in widths.allowed_widths(day, products).values()}
    for each in by_benchmark.values():
        outcome.add_line(each.source, [each.name, money.plain(each.points), str(each.quotes), str(each.dealers)].copy)
    outcome.summary = f"{words.count(len(rows) - len(left_out), 'benchmark quote')}, in the place of any earlier today."
    return outcome


def _sample_prices(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    return (row | {"bid": None, "ask": None, "mid": row["last_price"]} for row in exports.requirement_rows(user, now))


def _sample_dealer_quotes(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    day = requirements.today(now)
    for each in access.visible(requirements.for_day(day), user).exclude(last_price=None)[:40]:
        common = {"date": day, "dealer": each.member.code, "reference": each.terms.underlying, "quality": 9}
        for minute in range(0, 40, 10):
            sides = {"bid": each.last_price - Decimal("0.1"), "ask": each.last_price + Decimal("0.1")}
            yield common | sides | {"time": time(14, minute)}


PRICES = Kind(
    name="prices",
    title="CDS prices",
    about="Your price requirement file, filled in, from 16:00 to 16:35 London time. The last quote counts.",
    roles=QUOTERS,
    layout=layouts.LAYOUT,
    read=layouts.read,
    describe=lambda row: {
        "row": row.row,
        **row.terms.columns,
        "unit": row.unit,
        **row.figures,
        "confirmed": row.is_confirmed,
    },
    apply=contribute,
    sample=_sample_prices,
)
DEALER_QUOTES = Kind(
    name="dealer-quotes",
    title="Dealer quotes",
    about="The quotes seen today from 14:00 to 16:00 London time, which set the allowed widths. Send them by 16:35.",
    roles=DEALER_QUOTE_SENDERS,
    layout=layouts.DEALER_LAYOUT,
    read=layouts.read_dealers,
    describe=asdict,
    apply=observe,
    sample=_sample_dealer_quotes,
)
