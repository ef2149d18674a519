"""Whether initial margin would have covered what a swap then lost. It uses the engine that margins accounts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np

from clearing.margin.rules import engine
from clearing.margin.rules.measures import Holder, Load
from clearing.margin.rules.parameters import Method, Parameters
from clearing.market.rules import market_data
from clearing.market.rules.history import History, open_days
from clearing.products.rules import building
from clearing.products.rules.indices import Index
from clearing.valuation.rules import par_curves, scenarios
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.pricer import Pricer
from portal import calendars

NOTIONAL = 100_000_000
# The notional of each tenor, positive to pay fixed. The curve trade is about neutral to a parallel move.
TRADES = {"payer": {"10Y": 1.0}, "receiver": {"10Y": -1.0}, "curve": {"10Y": 1.0, "2Y": -4.4}}
_HOUSE = Holder("", is_client=False)


@dataclass(frozen=True)
class Trial:
    """One trade's initial margin at one close, and what it then lost over the horizon."""

    close: date
    trade: str
    margin: float
    loss: float

    @property
    def is_covered(self) -> bool:
        return self.loss <= self.margin


def closes(history: History, method: Method) -> list[date]:
    """Return each day that has a whole window of history before it, and a whole horizon after."""
    days = open_days(calendars.TARGET)
    days = days[(days >= history.days[0]) & (days <= history.days[-1])]
    usable = np.intersect1d(days[method.scenarios + method.horizon_days : -method.horizon_days], history.days)
    return [date.fromordinal(day) for day in usable.tolist()]


def trials(history: History, index: Index, close: date, method: Method) -> Iterator[Trial]:
    """Yield a trial for each trade: struck at par on that close, and revalued on the curve of a horizon later."""
    today = calendars.add_business_days(close, 1, (calendars.TARGET,))
    horizon_end = calendars.add_business_days(close, method.horizon_days, (calendars.TARGET,))
    # A ten-year swap does not feel the tenors beyond its last payment.
    felt = sum(market_data.days_in(tenor) <= market_data.days_in("20Y") for tenor in history.tenors)
    history = replace(history, tenors=history.tenors[:felt], values=history.values[:, :felt])
    known = history.before(close + calendars.ONE_DAY)
    parameters = Parameters(method)
    market = Market(today, lambda kind, name: known if kind == market_data.CURVE else None)
    margins = engine.SwapAndNdfEngine(market, parameters, index.currency)
    starts = np.array([close.toordinal()])
    ends = np.array([horizon_end.toordinal()])
    what_came = scenarios.Scenarios(
        1, lambda kind, name, tenors: history.moves(starts, ends, tenors, is_relative=False).T
    )
    outcome = Pricer(market, parameters.recoveries, what_came)
    if np.isnan(what_came.moves(market_data.CURVE, index.name, history.tenors)).any():
        raise Unpriceable(f"The history has a gap after {close}.")
    for trade, sizes in TRADES.items():
        held = [_at_par(index, tenor, size * NOTIONAL, outcome) for tenor, size in sizes.items()]
        margin = margins.margin(margins.exposure(held), _HOUSE, 0, Load()).components["initial_margin"]
        before, after = outcome.values(held)[index.currency]
        yield Trial(close, trade, float(margin), float(before - after))


def _at_par(index: Index, tenor: str, position: float, pricer: Pricer) -> Holding:
    """Return a spot-starting swap at the fixed rate that makes it worth nothing."""
    today = pricer.market.today
    start = calendars.add_business_days(today, 2, (index.calendar, index.fixing_calendar or index.calendar))
    stated = {"product": "OIS", "currency": index.currency, "index": index.name, "spread_bp": Decimal(0)}
    terms = building.terms_from(stated | {"effective_date": start, "maturity_date": par_curves.tenor_end(start, tenor)})
    floating, annuity = pricer.unit(terms)[:, 0]
    return Holding(terms, position, -position * floating / annuity, today)
