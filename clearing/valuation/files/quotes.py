"""Pricing a table of CDS quotes that is laid out as ISDA's test grid is."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from clearing.valuation.files.isda_curve import IsdaCurve
from clearing.valuation.rules.credit import StandardCds
from portal import money
from portal.reading import tables
from portal.reading.columns import Column, Day, Layout, Rate, Text, currency_code
from portal.reading.options import Options
from portal.reading.results import Reading, Record

GRID_NOTIONAL = Decimal(10**9)
LAYOUT = Layout(
    (
        Column("trade_date", Day(), "The curve's effective date.", True),
        Column("maturity_date", Day(), "Unadjusted.", True, ("maturity",)),
        Column("currency", Text(clean=currency_code), "The curve's.", False, ("ccy",)),
        Column("coupon", Rate("bp", Decimal(10_000)), "In basis points.", True, ("coupon bp",)),
        Column("quoted_spread", Rate("bp", Decimal(100_000)), "In basis points.", True, ("spread", "spread bp")),
        Column("recovery", Rate("fraction", Decimal("0.99")), "As a fraction.", True, ("recovery rate",)),
    ),
    ignored=("upfront", "clean_price", "days_accrued", "accrued", "accrued_premium"),
)
RESULT_COLUMNS = [*LAYOUT.names, "clean_price", "accrued", "days_accrued", "upfront"]


@dataclass(frozen=True, slots=True)
class Quote:
    trade_date: date
    maturity_date: date
    coupon: Decimal
    quoted_spread: Decimal
    recovery: Decimal


def read(data: bytes, options: Options, curve: IsdaCurve) -> Reading[Quote]:
    """Read a table of quotes, and check each against the curve that is to price it."""
    return tables.read(data, LAYOUT, options, partial(_build, curve))


def _build(curve: IsdaCurve, record: Record) -> Quote | None:
    if not record.is_sound:
        return None
    if (currency := record.values.pop("currency", curve.currency)) != curve.currency:
        record.fail("currency", f"The quote is in {currency}, and the curve is for {curve.currency}.")
    quote = Quote(**record.values)
    if quote.trade_date < curve.effective_date:
        record.fail("trade_date", f"The trade date is before the curve's effective date, {curve.effective_date}.")
    elif quote.trade_date > curve.effective_date:
        record.warn("trade_date", f"The curve is for {curve.effective_date}. Its forwards were used as they stand.")
    if quote.maturity_date <= quote.trade_date:
        record.fail("maturity_date", "The maturity date must be after the trade date.")
    for name in ("coupon", "quoted_spread", "recovery"):
        if record.values[name] < 0:
            record.fail(name, f"The {name.replace('_', ' ')} cannot be negative.")
    return quote


def price(quotes: list[Quote], curve: IsdaCurve, notional: Decimal) -> list[dict[str, Any]]:
    """Return a row of results for each quote, in order. The upfront is what the buyer pays, less accrued."""
    alike = defaultdict(list)
    for position, quote in enumerate(quotes):
        alike[quote.trade_date, quote.maturity_date].append(position)
    rows: dict[int, dict[str, Any]] = {}
    for (today, maturity), positions in alike.items():
        inputs = {
            name: [getattr(quotes[at], name) for at in positions] for name in ("quoted_spread", "coupon", "recovery")
        }
        spread, coupon, recovery = (np.array(values, dtype=float) for values in inputs.values())
        found = StandardCds(curve.curve, today, maturity).price(spread / 10_000, coupon / 10_000, recovery)
        figures = zip(positions, found.clean_price, found.accrued, found.upfront, strict=True)
        for position, clean_price, accrued, upfront in figures:
            rows[position] = {name: Decimal(money.plain(getattr(quotes[position], name))) for name in inputs} | {
                "trade_date": today,
                "maturity_date": maturity,
                "currency": curve.currency,
                "clean_price": round(Decimal(clean_price), 10),
                "accrued": money.rounded(Decimal(accrued) * notional, curve.currency),
                "days_accrued": found.days_accrued,
                "upfront": money.rounded(Decimal(upfront) * notional, curve.currency),
            }
    return [rows[position] for position in range(len(quotes))]
