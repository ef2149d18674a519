from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, time
from decimal import Decimal
from typing import Any

from clearing.prices import contributing, files, widths
from clearing.prices.files import DealerRow, QuoteRow
from clearing.prices.models import LogLine, Requirement
from clearing.products.models import Terms
from portal import access, money, words
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.roles import INSTRUCTORS, Role
from portal.uploads.kinds import Kind, Outcome

FILE_COLUMNS = (*files.LAYOUT.names, "last_price", "max_width")


def requirement_rows(user: User, now: datetime) -> list[dict[str, Any]]:
    """The user's price requirement file, with the quotes that it has given so far."""
    day = contributing.today(now)
    own = list(access.visible(contributing.requirements(day), user))
    allowed = widths.work_out(day, {each.terms for each in own}) if own else {}
    return [
        {name: each.terms.credit.columns[name] for name in files.NAMING}
        | {"unit": "price", "requirement": each, "max_width": _trimmed(allowed[each.terms_id].points)}
        | {"last_price": _trimmed(each.last_price)}
        | {name: _trimmed(getattr(each.quote, name, None)) for name in (["mid"] if each.is_mid else ["bid", "ask"])}
        for each in own
    ]


def _trimmed(figure: Decimal | None) -> Decimal | None:
    return None if figure is None else Decimal(money.plain(figure))


def contribute(rows: list[QuoteRow], upload: Upload) -> Outcome:
    outcome = Outcome(["Product", "Validation"])
    filled = [row for row in rows if row.figures]
    outcome.warnings += [Problem(row.row, None, f"{row.terms.label} has no quote.") for row in rows if not row.figures]
    lines = contributing.submit(filled, actor=upload.user, now=upload.received_at)
    for row, line in zip(filled, lines, strict=True):
        if line.level != LogLine.Level.ACCEPTED:
            problems = outcome.errors if line.level == LogLine.Level.ERROR else outcome.warnings
            problems.append(Problem(row.row, None, f"{line.product}: {line.message}"))
        outcome.accepted += line.level != LogLine.Level.ERROR
        outcome.add_line(line.level, [line.product, line.message].copy)
    if not filled:
        outcome.errors.append(Problem(None, None, "No row has a quote. Fill in a bid and an ask, or a mid."))
    outcome.summary = contributing.outcome(lines)
    return outcome


def observe(rows: list[DealerRow], upload: Upload) -> Outcome:
    left_out = widths.record(rows, actor=upload.user, now=upload.received_at, upload=upload)
    outcome = Outcome(["Benchmark", "Width", "Unique quotes", "Dealers"], accepted=len(rows))
    outcome.warnings += [Problem(row, None, why) for row, why in left_out.items()]
    day = rows[0].date
    products = Terms.objects.filter(pk__in=Requirement.objects.filter(day=day).values("terms"))
    for each in {each.key: each for each in widths.work_out(day, products).values()}.values():
        outcome.add_line(each.source, [each.name, money.plain(each.points), str(each.quotes), str(each.dealers)].copy)
    outcome.summary = f"{words.count(len(rows) - len(left_out), 'benchmark quote')}, in the place of any earlier today."
    return outcome


def _unchanged(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    return (row | {"bid": None, "ask": None, "mid": row["last_price"]} for row in requirement_rows(user, now))


def _dealers(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    day = contributing.today(now)
    for each in access.visible(contributing.requirements(day), user).exclude(last_price=None)[:40]:
        common = {"date": day, "dealer": each.member.code, "reference": each.terms.underlying, "quality": 9}
        for minute in range(0, 40, 10):
            sides = {"bid": each.last_price - Decimal("0.1"), "ask": each.last_price + Decimal("0.1")}
            yield common | sides | {"time": time(14, minute)}


PRICES = Kind(
    name="prices",
    title="CDS prices",
    about="Your price requirement file, filled in, from 16:00 to 16:35 London time. The last quote counts.",
    roles=INSTRUCTORS,
    layout=files.LAYOUT,
    read=files.read,
    describe=lambda row: {
        "row": row.row,
        **row.terms.columns,
        "unit": row.unit,
        **row.figures,
        "confirmed": row.is_confirmed,
    },
    apply=contribute,
    sample=_unchanged,
)
DEALER_QUOTES = Kind(
    name="dealer-quotes",
    title="Dealer quotes",
    about="The quotes seen today from 14:00 to 16:00 London time, which set the allowed widths. Send them by 16:35.",
    roles=(Role.RISK,),
    layout=files.DEALER_LAYOUT,
    read=files.read_dealers,
    describe=asdict,
    apply=observe,
    sample=_dealers,
)
