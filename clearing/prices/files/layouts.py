"""The `prices` file, a row a product; and the `dealer-quotes` file, a row a quote."""

import re
from datetime import time
from decimal import Decimal

from clearing.prices.rules.rows import DealerRow, QuoteRow
from clearing.products.rules import building, notation
from clearing.products.rules.terms import CdsTerms
from clearing.trades.files import columns as trades
from portal import words
from portal.reading import tables
from portal.reading.columns import Column, Day, Layout, Price, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Reading, Record, Unreadable

NAMING = ("reference", "maturity_date", "rate_pct", "currency", "seniority")
_FIGURE = Price(Decimal(100_000))
LAYOUT = Layout(
    (
        *trades.cds_columns(*NAMING),
        Column(
            "unit", one_of(price="points", spread="bp"), "`price` in points (default), or `spread` in basis points."
        ),
        Column("bid", _FIGURE, "With `ask`. In either unit, it is the lower figure."),
        Column("ask", _FIGURE, "With `bid`.", False, ("offer",)),
        Column("mid", _FIGURE, "In the place of both."),
        Column(
            "confirmed", one_of(yes="y,true", no="n,false"), "`yes` passes a quote that is far from the last price."
        ),
    ),
    ignored=("last_price", "max_width"),
)


def read(data: bytes, options: Options) -> Reading[QuoteRow]:
    return tables.read(data, LAYOUT, options, _quote)


def _quote(record: Record) -> QuoteRow | None:
    if not record.is_sound:
        return None
    values = record.values
    terms = building.terms_from({name: values[name] for name in NAMING if name in values} | {"product": "CDS"})
    assert isinstance(terms, CdsTerms)
    stated = {name: values[name] for name in ("unit", "bid", "ask", "mid") if name in values}
    return QuoteRow(record.row, terms, **stated, is_confirmed=values.get("confirmed") == "yes")


def _time(text: str) -> time:
    if found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text, re.ASCII):
        return time(*(int(part or 0) for part in found.groups()))  # type: ignore[arg-type]
    raise Unreadable(f"{words.quoted(text)} is not a time, such as 14:05:30.")


def _score(text: str) -> int:
    found = re.fullmatch("(10|[0-9])([.,]0+)?", text)
    if not found:
        raise Unreadable(f"{words.quoted(text)} is not a whole score from 0 to 10.")
    return int(found[1])


DEALER_LAYOUT = Layout(
    (
        Column("date", Day(), "Today's.", True),
        Column("time", Text(clean=_time), "In London, such as `14:05:30`.", True),
        Column("dealer", Text(clean=str.upper), "A member's code. Other dealers' quotes do not count.", True),
        *trades.cds_columns("reference"),
        Column("tenor", Text(clean=notation.tenor), "Default: `5Y`, the only one that counts."),
        Column("bid", Price(Decimal(200)), "In points, at the standard coupon and currency.", True),
        Column("ask", Price(Decimal(200)), "The same.", True, ("offer",)),
        Column("quality", Text(clean=_score), "The data vendor's score, to 10.", True, ("score", "quality score")),
    )
)


def read_dealers(data: bytes, options: Options) -> Reading[DealerRow]:
    return tables.read(data, DEALER_LAYOUT, options, _dealers_quote)


def _dealers_quote(record: Record) -> DealerRow | None:
    if record.is_sound and record.values["bid"] > record.values["ask"]:
        record.fail("bid", "The bid is above the ask.")
    return DealerRow(record.row, **record.values) if record.is_sound else None
