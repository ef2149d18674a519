"""The `market` file: a row a figure. The US Treasury's and the ECB's history files read as they are published."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.market import rules
from clearing.market.models import Observation
from clearing.market.rules import Quote
from clearing.products import indices, notation
from portal import money, words
from portal.reading import tables
from portal.reading.columns import Column, Day, Layout, Price, Rate, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Reading, Record, Unreadable

KIND = one_of(curve="", fixing="", fx="fx rate", spread="cds spread", price="")
DATE = Column("date", Day(), "The day whose close it is.", True, ("as of", "business date"))
LAYOUT = Layout(
    (
        DATE,
        Column("kind", KIND, "`curve`, `fixing`, `fx`, `spread` or `price`.", True, ("type",)),
        Column("name", Text(), "An index, a currency pair, a CDS's reference, or what is priced.", True, ("series",)),
        Column(
            "tenor",
            Text(clean=lambda text: "" if text.lower() == "spot" else notation.tenor(text)),
            "Such as `5Y`. Empty for spot or overnight.",
            False,
            ("term",),
        ),
        Column(
            "value",
            Price(is_signed=True),
            "Curves and fixings in percent, spreads in bp, prices in percent of par.",
            True,
            ("quote",),
        ),
    ),
    ignored=("source",),
)

# The Treasury's par yields stand in for the dollar curve.
TREASURY_CURVE = "USD-SOFR"
_TREASURY_TENORS = (
    {"1.5 Month": "6W"}
    | {f"{n} Mo": f"{n}M" for n in (1, 2, 3, 4, 6)}
    | {f"{n} Yr": f"{n}Y" for n in (1, 2, 3, 5, 7, 10, 20, 30)}
)
TREASURY = Layout((DATE, *(Column(heading, Rate("percent", Decimal(99)), "") for heading in _TREASURY_TENORS)))
_ECB_CURRENCIES = (
    "USD JPY BGN CYP CZK DKK EEK GBP HUF LTL LVL MTL PLN ROL RON SEK SIT SKK CHF ISK NOK HRK RUB TRL TRY AUD BRL CAD "
    "CNY HKD IDR ILS INR KRW MXN MYR NZD PHP SGD THB ZAR"
)
ECB = Layout((DATE, *(Column(code, Price(), "") for code in _ECB_CURRENCIES.split())))


def read(data: bytes, options: Options) -> Reading[Quote]:
    layout = tables.likeliest_layout(data, (LAYOUT, TREASURY, ECB), options)
    found = tables.read(data, layout, options, _listed if layout is LAYOUT else partial(_published, layout is ECB))
    reading: Reading[Quote] = Reading([], found.errors, found.warnings, found.questions)
    by_day: dict[tuple[object, ...], Quote] = {}
    for quote in (quote for quotes in found.rows for quote in quotes):
        first = by_day.setdefault((quote.kind, quote.key, quote.date), quote)
        for tenor, value in quote.points.items():
            if first.points.setdefault(tenor, value) != value:
                message = (
                    f"An earlier row gives {money.plain(first.points[tenor])} for this {quote.name} figure. Keep one."
                )
                reading.refuse(Unreadable(message, row=quote.row))
    reading.rows = list(by_day.values())
    if not reading.rows and not reading.errors:
        reading.refuse(Unreadable("The file has dates, and no figures."))
    return reading


def _listed(record: Record) -> list[Quote] | None:
    if not record.is_sound:
        return None
    kind, name, tenor = (
        record.values["kind"],
        " ".join(record.values["name"].split()),
        record.values.get("tenor", rules.SPOT),
    )
    needs_tenor = kind in (rules.CURVE, rules.SPREAD)
    try:
        if kind == rules.FX:
            name = notation.pair(name)
        elif kind in (rules.CURVE, rules.FIXING):
            index = indices.named(name, "")
            if index.name not in (known := [each.name for each in indices.KNOWN]):
                raise Unreadable(f"{words.quoted(name)} is not an index that we know: {words.listed(known)}.")
            name, tenor = index.name, tenor or (index.tenor if index.names_its_tenor and kind == rules.FIXING else "")
            needs_tenor = needs_tenor or not index.is_overnight
    except Unreadable as fault:
        record.fail("name", fault.message)
    if needs_tenor and not tenor:
        record.fail("tenor", f"This {kind} needs a tenor, such as 6M.")
    elif tenor and not needs_tenor and kind != rules.FX:
        record.fail("tenor", f"This {kind} has no tenor. Leave it empty.")
    return [Quote(record.row, record.values["date"], kind, name, {tenor: record.values["value"]})]


def _published(is_ecb: bool, record: Record) -> list[Quote] | None:
    """A figure that a publisher leaves empty or marks N/A is a gap, and a whole row may be one."""
    if not record.is_sound:
        return None
    day = record.values.pop("date")
    if is_ecb:
        return [
            Quote(record.row, day, rules.FX, f"EUR/{code}", {rules.SPOT: rate}) for code, rate in record.values.items()
        ]
    points = {_TREASURY_TENORS[heading]: rate for heading, rate in record.values.items()}
    return [Quote(record.row, day, rules.CURVE, TREASURY_CURVE, points)] if points else []


def describe(quote: Quote) -> dict[str, Any]:
    points = {tenor: money.plain(value) for tenor, value in quote.points.items()}
    return {"row": quote.row, "date": quote.date, "kind": quote.kind, "name": quote.name, "points": points}


def rows_of(observation: Observation) -> Iterator[dict[str, Any]]:
    common = {
        "date": observation.date,
        "kind": observation.series.kind,
        "name": observation.series.name,
        "source": observation.source,
    }
    return (common | {"tenor": tenor, "value": value} for tenor, value in observation.figures.items())
