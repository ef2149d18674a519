"""The demo's products. It trades the few standard ones many times over, so that they compress well."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from clearing.demo.rules import synthetic
from clearing.market.rules import market_data
from clearing.products.rules import rolls
from portal import calendars

Row = dict[str, Any]

INDICES = (*synthetic.CURVES, synthetic.EURIBOR)
CREDITS = {
    "Europe Main Series 45": 1,
    "Europe Crossover Series 45": 5,
    "Vantrelle Energie SA": 1,
    "Korvath Stahl AG": 5,
}
SINGLE_NAMES = ("Vantrelle Energie SA", "Korvath Stahl AG")


def swap(index: str, rate_pct: Decimal, start: date, maturity: date) -> Row:
    """Return the terms of a swap, which takes its conventions from its index."""
    return {
        "product": "IRS" if index == synthetic.EURIBOR else "OIS",
        "currency": index[:3],
        "index": index,
        "rate_pct": rate_pct,
        "effective_date": start,
        "maturity_date": maturity,
    }


def credit(reference: str, year: int) -> Row:
    """Return the terms of a CDS at its reference's coupon, which matures in June of this year."""
    return {
        "product": "CDS",
        "currency": "EUR",
        "reference": reference,
        "rate_pct": CREDITS[reference],
        "maturity_date": date(year, 6, 20),
    }


def forward(pair: str, rate: Decimal, settles: date) -> Row:
    """Return the terms of an NDF that settles on this day, or on the next on which New York is open."""
    maturity = calendars.adjust(settles, "FOLLOWING", ("USNY",))
    return {
        "product": "NDF",
        "currency": "USD",
        "pair": pair,
        "forward_rate": rate,
        "fixing_date": calendars.add_business_days(maturity, -2, ("USNY",)),
        "maturity_date": maturity,
    }


def standard_swaps(start: date, close: synthetic.Weekdays) -> Iterator[Row]:
    """Yield swaps of three lengths on each index, at par and a little above it."""
    for index in INDICES:
        for years in (2, 5, 10):
            par = Decimal(f"{close.points(market_data.CURVE, index)[f'{years}Y'][-1]:.2f}")
            for step in ("0", "0.035"):
                yield swap(index, par + Decimal(step), start, rolls.roll(start, 12 * years, str(start.day)))


def standard_credits(day: date) -> Iterator[Row]:
    """Yield a three-year and a five-year CDS on each traded index and name."""
    for reference in CREDITS:
        for years in (3, 5):
            yield credit(reference, day.year + years)


def standard_forwards(start: date, close: synthetic.Weekdays) -> Iterator[Row]:
    """Yield two NDFs on each currency pair, at the last close's three-month rate."""
    for pair in synthetic.FORWARDS:
        rate = Decimal(f"{close.points(market_data.FX, pair)['3M'][-1]:.2f}")
        for months in (3, 6):
            yield forward(pair, rate, rolls.roll(start, months, rolls.THIRD_WEDNESDAY))
