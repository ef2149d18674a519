"""The few standard products that the demo trades many times over, so that they compress well."""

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


def standard_swaps(start: date, close: synthetic.Weekdays) -> Iterator[Row]:
    """Yield swaps of three lengths on each index, at par and a little above it."""
    for index in INDICES:
        for years in (2, 5, 10):
            par = Decimal(f"{close.points(market_data.CURVE, index)[f'{years}Y'][-1]:.2f}")
            for step in ("0", "0.035"):
                yield {
                    "product": "IRS" if "EURIBOR" in index else "OIS",
                    "currency": index[:3],
                    "index": index,
                    "rate_pct": par + Decimal(step),
                    "effective_date": start,
                    "maturity_date": rolls.roll(start, 12 * years, str(start.day)),
                }


def standard_credits(day: date) -> Iterator[Row]:
    """Yield a three-year and a five-year CDS on each traded index and name."""
    for reference, coupon in CREDITS.items():
        for years in (3, 5):
            maturity = date(day.year + years, 6, 20)
            yield {
                "product": "CDS",
                "currency": "EUR",
                "reference": reference,
                "rate_pct": coupon,
                "maturity_date": maturity,
            }


def standard_forwards(start: date, close: synthetic.Weekdays) -> Iterator[Row]:
    """Yield two NDFs on each currency pair, at the last close's three-month rate."""
    for pair in synthetic.FORWARDS:
        rate = f"{close.points(market_data.FX, pair)['3M'][-1]:.2f}"
        for months in (3, 6):
            maturity = calendars.adjust(rolls.roll(start, months, rolls.THIRD_WEDNESDAY), "FOLLOWING", ("USNY",))
            fixing = calendars.add_business_days(maturity, -2, ("USNY",))
            terms = {"pair": pair, "forward_rate": Decimal(rate), "fixing_date": fixing, "maturity_date": maturity}
            yield {"product": "NDF", "currency": "USD"} | terms
