"""Each payment of one contract, with the rate that decides it, as far as one day's market knows it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

import numpy as np

from clearing.products.rules import schedules
from clearing.products.rules.schedules import Period
from clearing.products.rules.terms import CdsTerms, NdfTerms, SwapTerms
from clearing.valuation.rules import estimates, forwards, swaps
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, paid_in
from clearing.valuation.rules.market import Market
from portal import money

RATE_PLACES = 8


class Leg(StrEnum):
    """What a payment is for."""

    UPFRONT = "upfront"
    FIXED = "fixed"
    FLOATING = "floating"
    COUPON = "coupon"
    SETTLEMENT = "settlement"


class Basis(StrEnum):
    """How firm a payment's rate is."""

    AGREED = "agreed"
    FIXED = "fixed"  # From published fixings alone.
    ESTIMATE = "estimate"  # Every fixing's day has passed, but one is not in yet.
    PROJECTED = "projected"  # At least in part from the curve.
    MISSING = "missing"


@dataclass(frozen=True)
class Payment:
    """One payment. Its amount is positive when the account receives it, and None if its rate is missing."""

    leg: Leg
    payment_date: date
    basis: Basis
    amount: Decimal | None = None
    rate: Decimal | None = None  # In percent and with any spread, or an NDF's exchange rate.
    start: date | None = None
    end: date | None = None
    year_fraction: Decimal | None = None
    fixing_date: date | None = None
    note: str = ""  # What is estimated or missing.


def of_contract(held: Holding, position: Decimal, rate: Decimal, market: Market) -> list[Payment]:
    """Return a contract's payments, leg by leg. `position` and `rate` are its own, exact where `held` has floats."""
    terms = held.terms
    found = []
    if held.upfront and held.upfront_date:
        amount = money.from_float(-held.upfront, paid_in(terms))
        found.append(Payment(Leg.UPFRONT, held.upfront_date, Basis.AGREED, amount))
    if isinstance(terms, SwapTerms):
        found += _agreed(Leg.FIXED, schedules.fixed_periods(terms), position, rate, terms.currency)
        found += [_floating(terms, period, position, market) for period in schedules.floating_periods(terms)]
    elif isinstance(terms, CdsTerms):
        found += _agreed(Leg.COUPON, schedules.cds_periods(terms, held.traded), position, rate, terms.currency)
    else:
        found.append(_settlement(terms, held, market))
    return found


def _for_period(
    leg: Leg, period: Period, basis: Basis, amount: Decimal | None, rate: Decimal | None, note: str = ""
) -> Payment:
    return Payment(leg=leg, basis=basis, amount=amount, rate=rate, note=note, **period._asdict())


def _agreed(
    leg: Leg, periods: tuple[Period, ...], position: Decimal, rate_pct: Decimal, currency: str
) -> Iterator[Payment]:
    for period in periods:
        yield _for_period(leg, period, Basis.AGREED, period.coupon(-position, rate_pct, currency), rate_pct)


def _floating(terms: SwapTerms, period: Period, position: Decimal, market: Market) -> Payment:
    try:
        rate, is_projected = swaps.floating_rate(terms, period, market)
    except Unpriceable as fault:
        return _for_period(Leg.FLOATING, period, Basis.MISSING, None, None, str(fault))
    has_begun = min(period.start, period.fixing_date or period.start) < market.today
    awaited = estimates.in_payment(terms, market, period.payment_date) if has_begun else set()
    rate_pct = 100 * Decimal(rate) + terms.spread_bp / 100
    amount = period.coupon(position, rate_pct, terms.currency)
    basis = _basis(is_projected, awaited)
    return _for_period(Leg.FLOATING, period, basis, amount, round(rate_pct, RATE_PLACES), _note(awaited))


def _settlement(terms: NdfTerms, held: Holding, market: Market) -> Payment:
    day = forwards.payment_date(terms)
    try:
        rate = forwards.expected_rate(terms, market)
    except Unpriceable as fault:
        return Payment(Leg.SETTLEMENT, day, Basis.MISSING, fixing_date=terms.fixing_date, note=str(fault))
    awaited = estimates.in_payment(terms, market, day)
    payoff = np.array([held.position, held.cost]) @ forwards.payoffs(terms, np.array([rate]))[:, 0]
    return Payment(
        Leg.SETTLEMENT,
        day,
        _basis(not forwards.has_fixed(terms, market.today), awaited),
        amount=money.from_float(float(payoff), terms.settlement_currency),
        rate=round(Decimal(rate), RATE_PLACES),
        fixing_date=terms.fixing_date,
        note=_note(awaited),
    )


def _basis(is_projected: bool, awaited: set[estimates.Estimate]) -> Basis:
    if is_projected:
        return Basis.PROJECTED
    return Basis.ESTIMATE if awaited else Basis.FIXED


def _note(awaited: set[estimates.Estimate]) -> str:
    return " ".join(str(each) for each in sorted(awaited))
