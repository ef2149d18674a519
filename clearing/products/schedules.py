"""Accrual periods and payment dates, worked out from the terms alone."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise

import QuantLib as ql

from clearing.products import rolls
from clearing.products.terms import CdsTerms, Leg, SwapTerms
from portal import calendars, money

_CDS_CALENDARS = {"EUR": ("EUTA", "GBLO"), "USD": ("GBLO", "USNY")}


@dataclass(frozen=True, slots=True)
class Period:
    start: date
    end: date
    payment_date: date
    year_fraction: Decimal
    fixing_date: date | None = None

    def coupon(self, notional: Decimal, rate_pct: Decimal, currency: str) -> Decimal:
        return money.rounded(notional * rate_pct / 100 * self.year_fraction, currency)


def _ql(day: date) -> ql.Date:
    return ql.Date(day.day, day.month, day.year)


def year_fraction(day_count: str, start: date, end: date, maturity: date) -> Decimal:
    if day_count == "ACT/ACT.ISDA":
        return Decimal(ql.ActualActual(ql.ActualActual.ISDA).yearFraction(_ql(start), _ql(end)))
    if day_count.startswith("ACT"):
        return Decimal((end - start).days) / (360 if day_count == "ACT/360" else 365)
    basis = {"30/360": ql.Thirty360.BondBasis, "30E/360": ql.Thirty360.EurobondBasis, "30E/360.ISDA": ql.Thirty360.ISDA}
    return Decimal(ql.Thirty360(basis[day_count], _ql(maturity)).dayCount(_ql(start), _ql(end))) / 360


@lru_cache(maxsize=20_000)
def _periods(effective: date, maturity: date, leg: Leg) -> tuple[Period, ...]:
    unadjusted = rolls.boundaries(effective, maturity, leg.rolls)
    first = calendars.adjust(effective, leg.effective_convention, leg.calendars)
    last = calendars.adjust(maturity, leg.maturity_convention, leg.calendars)
    between = (calendars.adjust(day, leg.business_day_convention, leg.calendars) for day in unadjusted[1:-1])
    # Adjusting can close a stub of a day or two altogether.
    edges = [first, *(day for day in between if first < day < last), last]
    return tuple(
        Period(start, end, _payment_date(end, leg), year_fraction(leg.day_count, start, end, last))
        for start, end in pairwise(edges)
    )


def _payment_date(end: date, leg: Leg) -> date:
    lagged = calendars.add_business_days(end, leg.payment_lag, leg.payment_calendars)
    return calendars.adjust(lagged, leg.payment_convention, leg.payment_calendars)


def fixed_periods(terms: SwapTerms) -> tuple[Period, ...]:
    return _periods(terms.effective_date, terms.maturity_date, terms.fixed)


def floating_periods(terms: SwapTerms) -> tuple[Period, ...]:
    periods = _periods(terms.effective_date, terms.maturity_date, terms.floating)
    if not terms.index_tenor:
        return periods
    return tuple(
        Period(each.start, each.end, each.payment_date, each.year_fraction, _fixing_date(each.start, terms))
        for each in periods
    )


def _fixing_date(start: date, terms: SwapTerms) -> date:
    lagged = calendars.add_business_days(start, -terms.fixing_lag, terms.fixing_calendars)
    return calendars.adjust(lagged, "PRECEDING", terms.fixing_calendars)


def cds_periods(terms: CdsTerms, traded: date) -> tuple[Period, ...]:
    return coupon_periods(terms.maturity_date, traded, _CDS_CALENDARS.get(terms.currency, ("GBLO",)))


@lru_cache(maxsize=20_000)
def coupon_periods(maturity: date, traded: date, centres: tuple[str, ...]) -> tuple[Period, ...]:
    """The quarterly coupons of a CDS traded on that day. The first is a full one, and the last accrues a day more."""
    step_in = traded + calendars.ONE_DAY
    edges = [maturity + calendars.ONE_DAY]
    while edges[-1] > step_in or len(edges) == 1:
        edges.append(calendars.adjust(rolls.roll(maturity, -3 * len(edges), str(maturity.day)), "FOLLOWING", centres))
    return tuple(
        Period(
            start, end, calendars.adjust(min(end, maturity), "FOLLOWING", centres), Decimal((end - start).days) / 360
        )
        for start, end in pairwise(reversed(edges))
    )
