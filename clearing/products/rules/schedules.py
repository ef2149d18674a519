"""Accrual periods and payment dates, worked out from the terms alone."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import QuantLib as ql

from clearing.products.rules import rolls
from clearing.products.rules.terms import CdsTerms, Leg, SwapTerms
from portal import calendars, money

_CDS_CALENDARS = {"EUR": ("EUTA", "GBLO"), "USD": ("GBLO", "USNY")}


class Period(NamedTuple):
    """One accrual period of a leg, with its dates moved to business days."""

    start: date
    end: date
    payment_date: date
    year_fraction: Decimal
    fixing_date: date | None = None

    def coupon(self, notional: Decimal, rate_pct: Decimal, currency: str) -> Decimal:
        """Return what this period pays at a fixed rate."""
        return money.rounded(notional * rate_pct / 100 * self.year_fraction, currency)


@lru_cache(maxsize=50_000)
def _ql(day: date) -> ql.Date:
    return ql.Date(day.day, day.month, day.year)


def year_fraction(day_count: str, start: date, end: date, maturity: date) -> Decimal:
    """Return the part of a year from `start` to `end`, by this day count."""
    if day_count == "ACT/ACT.ISDA":
        return Decimal(ql.ActualActual(ql.ActualActual.ISDA).yearFraction(_ql(start), _ql(end)))
    if day_count.startswith("ACT"):
        return Decimal((end - start).days) / (360 if day_count == "ACT/360" else 365)
    return Decimal(_thirty_360(day_count, maturity).dayCount(_ql(start), _ql(end))) / 360


@lru_cache(maxsize=1000)
def _thirty_360(day_count: str, maturity: date) -> ql.Thirty360:
    basis = {"30/360": ql.Thirty360.BondBasis, "30E/360": ql.Thirty360.EurobondBasis, "30E/360.ISDA": ql.Thirty360.ISDA}
    return ql.Thirty360(basis[day_count], _ql(maturity))


# A term rate's lag, and the centres that it is counted in.
Fixing = tuple[int, tuple[str, ...]]


# A holiday that is further ahead than this when it is added or removed cannot move a date that has been reached.
_SHORT_NOTICE = timedelta(days=31)
_OVER_A_QUARTER = timedelta(days=100)
Periods = tuple[Period, ...]


def _through_changes(
    work_out: Callable[[], Periods],
    restarted: Callable[[Period, date], Period],
    centres: tuple[str, ...],
    payment_centres: tuple[str, ...],
) -> Periods:
    """Return the periods by the holidays in force, but for those that had been paid when a holiday changed.

    `work_out` gives the periods by the holidays alone, and `restarted` gives a period another start.
    """
    latest = calendars.in_force()
    sudden = {
        position: change.made_on
        for position, change in enumerate(latest.changes)
        if change.centre in centres and change.day <= change.made_on + _SHORT_NOTICE
    }
    if not sudden:
        return work_out()
    editions = [*(latest.before(position) for position in sudden), latest]
    with calendars.using(editions[0]):
        periods = work_out()
    for made_on, following in zip(sudden.values(), editions[1:], strict=True):
        with calendars.using(following):
            first_payable = calendars.add_business_days(made_on, 1, payment_centres)
            periods = _joined(periods, work_out(), made_on, first_payable, restarted)
    return periods


def _joined(
    old: Periods, new: Periods, made_on: date, first_payable: date, restarted: Callable[[Period, date], Period]
) -> Periods:
    """Keep the old periods that were paid by the day of a change, and go on from their end with the new ones.

    So every day accrues once, and no payment moves into or out of the days that have been settled.
    """
    paid = [period for period in old if period.payment_date <= made_on]
    unpaid = list(new)
    if len(paid) == len(old):
        return old
    if paid:
        reached = paid[-1].end
        # A change can open or close a stub of a day or two, so periods are matched by their days and not counted.
        unpaid = [period for period in new if period.end - reached > reached - period.start] or [old[-1]]
        unpaid[0] = restarted(unpaid[0], reached)
    for period in unpaid:
        is_too_early = period.payment_date <= made_on
        paid.append(period._replace(payment_date=first_payable) if is_too_early else period)
    return tuple(paid)


@calendars.cached(maxsize=20_000)
def _periods(effective: date, maturity: date, leg: Leg, fixing: Fixing | None = None) -> Periods:
    def restarted(period: Period, start: date) -> Period:
        if start == period.start:
            return period
        is_last = period.end >= calendars.adjust(maturity, leg.maturity_convention, leg.calendars)
        fraction = year_fraction(leg.day_count, start, period.end, period.end if is_last else calendars.LATEST)
        return period._replace(start=start, year_fraction=fraction)

    centres = (*leg.calendars, *leg.payment_calendars, *(fixing[1] if fixing else ()))
    work_out = partial(_swap_periods, effective, maturity, leg, fixing)
    return _through_changes(work_out, restarted, centres, leg.payment_calendars)


def _swap_periods(effective: date, maturity: date, leg: Leg, fixing: Fixing | None) -> Periods:
    unadjusted = rolls.boundaries(effective, maturity, leg.rolls)
    first = calendars.adjust(effective, leg.effective_convention, leg.calendars)
    last = calendars.adjust(maturity, leg.maturity_convention, leg.calendars)
    between = map(_adjuster(leg.business_day_convention, leg.calendars), unadjusted[1:-1])
    # Adjusting can close a stub of a day or two altogether.
    edges = [first, *[day for day in between if first < day < last], last]
    period = _period_maker(leg.day_count, leg.payment_lag, leg.payment_calendars, leg.payment_convention, fixing)
    # Only this day count treats the maturity date specially.
    last_period = period(edges[-2], last, leg.day_count == "30E/360.ISDA")
    return (*map(period, edges[:-2], edges[1:]), last_period)


@calendars.cached(maxsize=64)
def _adjuster(convention: str, centres: tuple[str, ...]) -> Callable[[date], date]:
    return cache(lambda day: calendars.adjust(day, convention, centres))


@calendars.cached(maxsize=64)
def _period_maker(
    day_count: str, lag: int, centres: tuple[str, ...], convention: str, fixing: Fixing | None
) -> Callable[..., Period]:
    """Return a function that makes periods. Swaps share most of theirs, so it works each out once."""

    @cache
    def payment_date(end: date) -> date:
        return calendars.adjust(calendars.add_business_days(end, lag, centres), convention, centres)

    @lru_cache(maxsize=50_000)
    def period(start: date, end: date, is_counted_as_last: bool = False) -> Period:
        fraction = year_fraction(day_count, start, end, end if is_counted_as_last else calendars.LATEST)
        fixed_on = None
        if fixing:
            fixing_lag, fixing_centres = fixing
            observed = calendars.add_business_days(start, -fixing_lag, fixing_centres)
            fixed_on = calendars.adjust(observed, "PRECEDING", fixing_centres)
        return Period(start, end, payment_date(end), fraction, fixed_on)

    return period


def is_empty(terms: SwapTerms, leg: Leg) -> bool:
    """Return whether a leg ends no later than it starts, once its dates are moved to business days."""
    first = _periods(terms.effective_date, terms.maturity_date, leg, None)[0]
    return first.end <= first.start


def fixed_periods(terms: SwapTerms) -> tuple[Period, ...]:
    """Return the periods of a swap's fixed leg."""
    return _periods(terms.effective_date, terms.maturity_date, terms.fixed, None)


def floating_periods(terms: SwapTerms) -> tuple[Period, ...]:
    """Return the periods of a swap's floating leg. Those on a term rate have a fixing date."""
    fixing = (terms.fixing_lag, terms.fixing_calendars) if terms.index_tenor else None
    return _periods(terms.effective_date, terms.maturity_date, terms.floating, fixing)


def cds_periods(terms: CdsTerms, traded: date) -> tuple[Period, ...]:
    """Return the coupon periods of a CDS traded on that day, by the calendars of its currency."""
    return coupon_periods(terms.maturity_date, traded, _CDS_CALENDARS.get(terms.currency, ("GBLO",)))


@calendars.cached(maxsize=20_000)
def coupon_periods(maturity: date, traded: date, centres: tuple[str, ...]) -> tuple[Period, ...]:
    """Return the quarterly coupons of a CDS traded on that day. The first is whole, and the last has a day more."""

    def restarted(period: Period, start: date) -> Period:
        return period._replace(start=start, year_fraction=Decimal((period.end - start).days) / 360)

    step_in = traded + calendars.ONE_DAY
    # From a coupon earlier, since a change of holidays may have left the first one to start where that ended.
    work_out = partial(_cds_periods_since, step_in - _OVER_A_QUARTER, maturity, centres)
    periods = _through_changes(work_out, restarted, centres, centres)
    return (*(period for period in periods[:-1] if period.end > step_in), periods[-1])


def _cds_periods_since(day: date, maturity: date, centres: tuple[str, ...]) -> Periods:
    edges = [maturity + calendars.ONE_DAY]
    while edges[-1] > day or len(edges) == 1:
        edges.append(calendars.adjust(rolls.roll(maturity, -3 * len(edges), str(maturity.day)), "FOLLOWING", centres))
    return tuple(
        Period(
            start, end, calendars.adjust(min(end, maturity), "FOLLOWING", centres), Decimal((end - start).days) / 360
        )
        for start, end in pairwise(reversed(edges))
    )
