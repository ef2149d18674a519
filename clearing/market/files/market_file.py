"""The `market` file: a row a figure. Publishers' files read too, as they are downloaded."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from clearing.market.files import publishers
from clearing.market.models import Observation
from clearing.market.rules import market_data
from clearing.market.rules.market_data import Quote
from clearing.products.rules import indices, notation
from portal import money, words
from portal.reading import archives, tables
from portal.reading.columns import Column, Day, Layout, Price, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Problem, Reading, Record, Unreadable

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

# The layouts of the Treasury's and the ECB's files, under the names that programs import them by.
TREASURY_CURVE = publishers.TREASURY_CURVE
TREASURY = publishers.TREASURY
ECB = publishers.ECB


def read(data: bytes, options: Options) -> Reading[Quote]:
    """Read a file of our own columns, a publisher's file, or a zip of such files."""
    found: Reading[list[Quote]] = Reading()
    try:
        tables.check_size(data)
        found = _read_zip(data, options) if archives.is_folder(data) else _read_table(data, options)
    except Unreadable as fault:
        found.refuse(fault)
    return _by_series_and_day(found)


def _read_zip(data: bytes, options: Options) -> Reading[list[Quote]]:
    whole: Reading[list[Quote]] = Reading()
    for name, content in archives.files_in(data):
        part = _read_table(content, options)
        whole.rows += part.rows
        whole.errors += [_in_file(name, problem) for problem in part.errors]
        whole.warnings += [_in_file(name, problem) for problem in part.warnings]
        asked = {question.option for question in whole.questions}
        whole.questions += [question for question in part.questions if question.option not in asked]
    if not whole.rows and not whole.errors:
        raise Unreadable("The zip holds no CSV file or workbook.")
    return whole


def _in_file(name: str, problem: Problem) -> Problem:
    return replace(problem, message=f"In {words.quoted(name)}: {problem.message}")


def _read_table(data: bytes, options: Options) -> Reading[list[Quote]]:
    try:
        published = publishers.recognise(data, options, own=LAYOUT)
    except Unreadable as fault:
        refused: Reading[list[Quote]] = Reading()
        refused.refuse(fault)
        return refused
    return published.read(data, options) if published else tables.read(data, LAYOUT, options, _quotes_in_row)


def _by_series_and_day(found: Reading[list[Quote]]) -> Reading[Quote]:
    """Join the tenors of each series and day into one quote, and refuse a figure that is given two ways."""
    reading: Reading[Quote] = Reading([], found.errors, found.warnings, found.questions)
    by_day: dict[tuple[object, ...], Quote] = {}
    for quote in chain.from_iterable(found.rows):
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


def _quotes_in_row(record: Record) -> list[Quote] | None:
    """Check a row of our own layout, and return its one quote."""
    if not record.is_sound:
        return None
    kind = record.values["kind"]
    name = " ".join(record.values["name"].split())
    tenor = record.values.get("tenor", market_data.SPOT)
    needs_tenor = kind in (market_data.CURVE, market_data.SPREAD)
    try:
        if kind == market_data.FX:
            name = notation.pair(name)
        elif kind in (market_data.CURVE, market_data.FIXING):
            index = indices.named(name, "")
            known = [each.name for each in indices.KNOWN]
            if index.name not in known:
                raise Unreadable(f"{words.quoted(name)} is not an index that we know: {words.listed(known)}.")
            name = index.name
            if not tenor and index.names_its_tenor and kind == market_data.FIXING:
                tenor = index.tenor
            needs_tenor = needs_tenor or not index.is_overnight
    except Unreadable as fault:
        record.fail("name", fault.message)
    if needs_tenor and not tenor:
        record.fail("tenor", f"This {kind} needs a tenor, such as 6M.")
    elif tenor and not needs_tenor and kind != market_data.FX:
        record.fail("tenor", f"This {kind} has no tenor. Leave it empty.")
    return [Quote(record.row, record.values["date"], kind, name, {tenor: record.values["value"]})]


def describe(quote: Quote) -> dict[str, Any]:
    """Return a quote as plain data, to show how its row was read."""
    points = {tenor: money.plain(value) for tenor, value in quote.points.items()}
    return {"row": quote.row, "date": quote.date, "kind": quote.kind, "name": quote.name, "points": points}


def rows_of(observation: Observation) -> Iterator[dict[str, Any]]:
    """Return the rows of a market file that give this observation, one for each tenor."""
    common = {
        "date": observation.date,
        "kind": observation.series.kind,
        "name": observation.series.name,
        "source": observation.source,
    }
    return (common | {"tenor": tenor, "value": value} for tenor, value in observation.figures.items())
