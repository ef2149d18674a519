"""A swap's cash flows, as the payer of fixed has them. What has fixed is taken from the fixings."""

from collections.abc import Iterator
from datetime import date
from functools import cache, lru_cache, partial

import numpy as np

from clearing.market.rules import market_data
from clearing.market.rules.history import open_days
from clearing.products.rules import indices, rolls, schedules
from clearing.products.rules.indices import Index
from clearing.products.rules.schedules import Period
from clearing.products.rules.terms import SwapTerms
from clearing.valuation.rules import par_curves
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.flows import ROW, Flows
from clearing.valuation.rules.market import Market, days_a_year
from portal import calendars

# A rate is a sum of these: a factor, times the curve's growth between two days counted from today.
Part = tuple[float, int, int]


@lru_cache(maxsize=4)
def flows_on(market: Market) -> "SwapFlows":
    """Return the swaps' flows on this market. They depend on no scenario, so every pricer of it shares them."""
    return SwapFlows(market)


class SwapFlows:
    """The cash flows of swaps on one market. Each swap, and each period that swaps share, is worked out once."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._by_terms: dict[tuple[str, date], Flows] = {}
        self._fixed = cache(self._fixed_rows)
        self._floating = cache(lambda index, tenor, lag: cache(partial(self._floating_rows, index, tenor, lag)))

    def paid_after(self, terms: SwapTerms, paid_to: date) -> Flows:
        """Return the flows of a unit of the swap that are paid after `paid_to`."""
        key = (terms.compression_id, paid_to)
        if key not in self._by_terms:
            self._by_terms[key] = Flows.unpacked(b"".join(self._rows(terms, paid_to)))
        return self._by_terms[key]

    def _rows(self, terms: SwapTerms, paid_to: date) -> list[bytes]:
        """Return the packed flows of each unpaid period: the fixed leg, any spread, and the floating leg."""
        index = indices.named(terms.index, terms.currency)
        periods = schedules.floating_periods(terms)
        if (terms.maturity_date - self.market.today).days > 365 * (2 * self.market.curve(index).times[-1] + 1):
            raise Unpriceable(f"The {index.name} curve does not reach halfway to {terms.maturity_date}.")
        rows = [self._fixed(each, 0, -0.01) for each in schedules.fixed_periods(terms) if each.payment_date > paid_to]
        unpaid = [each for each in periods if each.payment_date > paid_to]
        if spread := float(terms.spread_bp) / 10_000:
            rows += [self._fixed(each, spread, 0) for each in unpaid]
        floating = self._floating(index, terms.index_tenor, terms.fixing_lag)
        stated = _stated_rates(terms, periods)
        return rows + [floating(each, stated.get(each.start, "")) for each in unpaid]

    def _fixed_rows(self, period: Period, per_position: float, per_cost: float) -> bytes:
        fraction = float(period.year_fraction)
        payment = (period.payment_date - self.market.today).days
        return ROW.pack(0, 0, payment, per_position * fraction, per_cost * fraction)

    def _floating_rows(self, index: Index, tenor: str, lag: int, period: Period, stated: str) -> bytes:
        fraction = float(period.year_fraction)
        payment = (period.payment_date - self.market.today).days
        parts = _rate(period, stated or tenor, lag, index, self.market)
        return b"".join([ROW.pack(start, end, payment, factor * fraction, 0) for factor, start, end in parts])


def periods_with_tenors(terms: SwapTerms) -> Iterator[tuple[Period, list[str]]]:
    """Yield each floating period with the tenors whose fixings it takes. One with a stated rate takes none."""
    periods = schedules.floating_periods(terms)
    stated = _stated_rates(terms, periods)
    for period in periods:
        source = stated.get(period.start, terms.index_tenor or market_data.SPOT)
        yield period, [] if source.endswith("%") else source.split("+")


def floating_rate(terms: SwapTerms, period: Period, market: Market) -> tuple[float, bool]:
    """Return a floating period's rate before any spread, and whether the curve gives any of it."""
    index = indices.named(terms.index, terms.currency)
    stated = _stated_rates(terms, schedules.floating_periods(terms)).get(period.start, terms.index_tenor)
    rate = 0.0
    is_projected = False
    for factor, start, end in _rate(period, stated, terms.fixing_lag, index, market):
        if start == end:
            rate += factor
        else:
            first, last = market.curve(index).log_discount(np.array([start, end]) / 365)
            rate += factor * np.exp(first - last)
            is_projected = True
    return float(rate), is_projected


def _stated_rates(terms: SwapTerms, periods: tuple[Period, ...]) -> dict[date, str]:
    """Return, by its start, a first or last period's own rate in percent, or the tenors to read it from."""
    first = terms.initial_stub_rate if terms.initial_rate_pct is None else f"{terms.initial_rate_pct}%"
    stated = {}
    if terms.final_stub_rate:
        stated[periods[-1].start] = terms.final_stub_rate
    if first:
        stated[periods[0].start] = first
    return stated


def _rate(period: Period, stated: str, lag: int, index: Index, market: Market) -> Iterator[Part]:
    """Yield the parts that sum to a floating period's rate, whether it is stated, compounded or a term rate."""
    if stated.endswith("%"):
        yield float(stated[:-1]) / 100, 0, 0
    elif period.fixing_date is None:
        growth, start, end = _compounded(period, lag, index, market)
        per_year = days_a_year(index) / (period.end - period.start).days
        yield from ((growth * per_year, start, end), (-per_year, 0, 0))
    else:
        for tenor, weight in _weights(stated, period, index):
            fixed_on, lent, repaid = _deposit(period.fixing_date, tenor, index.name)
            if fixed_on < market.today:
                (fixing_pct,) = market.index_fixings(index, np.array([fixed_on.toordinal()]), tenor)
                yield weight * fixing_pct / 100, 0, 0
            else:
                per_year = weight * days_a_year(index) / (repaid - lent).days
                yield from ((per_year, (lent - market.today).days, (repaid - market.today).days), (-per_year, 0, 0))


def _weights(tenors: str, period: Period, index: Index) -> list[tuple[str, float]]:
    """Return each tenor's weight in a period's rate. A stub between two is straight in their lengths in days."""
    if "+" not in tenors:
        return [(tenors, 1)]
    short, long = tenors.split("+")
    first, last = (_end(period.start, tenor, index.calendar) for tenor in (short, long))
    share = (period.end - first) / (last - first) if last > first else 1
    return [(short, 1 - share), (long, share)]


@calendars.cached(maxsize=100_000)
def _deposit(fixing_date: date, tenor: str, name: str) -> tuple[date, date, date]:
    """Return the day on which a term rate is published, and the start and end of the loan that it is for."""
    index = indices.named(name, "")
    fixed_on = calendars.adjust(fixing_date, "PRECEDING", (index.calendar,))
    start = calendars.add_business_days(fixed_on, index.fixing_lag, (index.calendar,))
    return fixed_on, start, _end(start, tenor, index.calendar)


def _end(start: date, tenor: str, centre: str) -> date:
    """Return the day on which a deposit for this tenor is repaid."""
    end = par_curves.tenor_end(start, tenor)
    if tenor[-1] in "DW":
        return calendars.adjust(end, "FOLLOWING", (centre,))
    if calendars.add_business_days(start, 1, (centre,)).month != start.month:
        end = rolls.roll(end, 0, rolls.END_OF_MONTH)
    return calendars.adjust(end, "MODFOLLOWING", (centre,))


def _compounded(period: Period, lookback: int, index: Index, market: Market) -> Part:
    """Return what one grows to over the period, compounded at the overnight rate."""
    today = market.today.toordinal()
    centre = index.fixing_calendar or index.calendar
    start = period.start.toordinal()
    end = period.end.toordinal()
    if (
        start >= today
        and not lookback
        and calendars.is_open(period.start, (centre,))
        and calendars.is_open(period.end, (centre,))
    ):
        return 1, start - today, end - today
    days = open_days(centre)
    # A period that starts on a holiday starts at the rate of the day before.
    first = np.searchsorted(days, start, side="right") - 1
    last = np.searchsorted(days, end)
    edges = np.clip(days[first : last + 1], start, end)
    observed = days[first - lookback : last + 1 - lookback]
    known = int(np.searchsorted(observed[:-1], today))
    daily = market.index_fixings(index, observed[:known]) / 100 / days_a_year(index)
    growth = float(np.prod(1 + daily * np.diff(edges[: known + 1])))
    if known == len(edges) - 1:
        return growth, 0, 0
    # The rest is compounded day by day on today's curve. In a scenario it moves as a span of its length does.
    curve = market.curve(index)
    ahead = observed[known:] - today
    daily = np.expm1(-np.diff(curve.log_discount(ahead / 365))) / np.diff(ahead)
    span = np.array([ahead[0], ahead[0] + end - edges[known]])
    growth *= float(np.prod(1 + daily * np.diff(edges[known:])) * np.exp(np.diff(curve.log_discount(span / 365))[0]))
    return growth, int(span[0]), int(span[1])
