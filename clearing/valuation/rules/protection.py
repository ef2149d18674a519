"""A CDS contract's value to the buyer of protection, on the standard model."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from numpy.polynomial import Chebyshev

from clearing.market.rules import market_data
from clearing.market.rules.history import Floats, interpolation
from clearing.products.rules import schedules
from clearing.products.rules.terms import CdsTerms
from clearing.valuation.rules import par_curves
from clearing.valuation.rules.credit import StandardCds
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.market import Market
from portal import calendars, money

# Value is so smooth in the log of the spread that this many prices give all the rest, to about 1e-12.
_EXACT_PRICES = 32
# The model rolls its coupons over weekends alone, and a contract over holidays too.
_LONGEST_HOLIDAY = timedelta(days=5)

LEAST_SPREAD = 1e-7


def price_name(terms: CdsTerms) -> str:
    """Return the name of the series that gives this product's price in every currency."""
    words = [terms.reference, str(terms.maturity_date), money.plain(terms.coupon_pct * 100)]
    if terms.seniority != "senior":
        words.append(terms.seniority)
    return " ".join(words)


def fixing_name(terms: CdsTerms) -> str:
    """Return the name of the series of this product's contributed prices, which is preferred to `price_name`."""
    return f"{price_name(terms)} {terms.currency}"


def price_series(terms: CdsTerms, market: Market) -> str:
    """Return the name of the series that has this product's price for the last close, or an empty string."""
    return next((name for name in (fixing_name(terms), price_name(terms)) if market.has(market_data.PRICE, name)), "")


def tenor_weights(terms: CdsTerms, tenors: tuple[str, ...], today: date) -> Floats:
    """Return how much each quoted tenor counts for in the spread to this maturity."""
    ends = np.array([par_curves.tenor_end(today, tenor).toordinal() for tenor in tenors])
    return interpolation(ends, np.array([terms.maturity_date.toordinal()]))[:, 0]


def spread_at_close(terms: CdsTerms, model: StandardCds, quoted: float, recovery: float, market: Market) -> float:
    """Return the spread that the last close's price implies, or the quoted spread if there is no price."""
    name = price_series(terms, market)
    if not name:
        return quoted
    target = market.quotes(market_data.PRICE, name)[1][0]
    low = LEAST_SPREAD
    high = 5.0
    for _ in range(12):
        spreads = np.geomspace(low, high, 17)
        prices = model.price(spreads, np.full(17, float(terms.coupon_pct) / 100), np.full(17, recovery)).clean_price
        above = int(np.searchsorted(-prices, -target))
        if not 0 < above < 17:
            # Members' quotes must never stop margin, and a day's passing can take their price just out of reach.
            if name == fixing_name(terms):
                return float(high if above else low)
            raise Unpriceable(f"No spread gives the price {target} of {name}. Check it and the recovery.")
        low = spreads[above - 1]
        high = spreads[above]
        if high / low < 1 + 1e-11:
            break
    return float(high)


def values(terms: CdsTerms, model: StandardCds, spreads: Floats, recovery: float) -> Floats:
    """Return today's value of a unit of notional at each spread, with the accrued coupon taken off."""

    def exactly(logs: Floats) -> Floats:
        price = model.price(
            np.exp(logs), np.full(len(logs), float(terms.coupon_pct) / 100), np.full(len(logs), recovery)
        )
        return price.upfront * model.settlement_discount

    logs = np.log(spreads)
    if len(logs) <= _EXACT_PRICES or np.ptp(logs) < 1e-9:
        return exactly(logs)
    return np.asarray(Chebyshev.interpolate(exactly, _EXACT_PRICES - 1, [logs.min(), logs.max()])(logs))


def earned_coupons(terms: CdsTerms, traded: date, paid_to: date, today: date) -> Iterator[tuple[date, float]]:
    """Yield the day and amount of each coupon that the model no longer counts and that is paid after `paid_to`."""
    counted_from = date.max
    if today < terms.maturity_date:
        counted_from = schedules.coupon_periods(terms.maturity_date, today, (calendars.WEEKDAYS,))[0].start
    for period in schedules.cds_periods(terms, traded):
        if period.start + _LONGEST_HOLIDAY >= counted_from:
            break
        if period.payment_date > paid_to:
            yield period.payment_date, -float(terms.coupon_pct) / 100 * float(period.year_fraction)
