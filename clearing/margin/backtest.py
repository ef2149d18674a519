"""Whether initial margin would have covered what a swap then lost. It uses the engine that margins accounts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np

from clearing.margin import engine
from clearing.margin.parameters import Method, Parameters
from clearing.margin.rules import Holder, Load
from clearing.market import rules
from clearing.market.history import History, open_days
from clearing.products import building
from clearing.products.indices import Index
from clearing.valuation import par_curves, scenarios
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding
from clearing.valuation.market import Market
from clearing.valuation.pricer import Pricer
from portal import calendars

NOTIONAL = 100_000_000
# The notional of each tenor, positive to pay fixed. The curve trade is about neutral to a parallel move.
TRADES = {"payer": {"10Y": 1.0}, "receiver": {"10Y": -1.0}, "curve": {"10Y": 1.0, "2Y": -4.4}}
_HOUSE = Holder("", is_client=False)


@dataclass(frozen=True)
class Trial:
    close: date
    trade: str
    margin: float
    loss: float

    @property
    def is_covered(self) -> bool:
        return self.loss <= self.margin


def closes(history: History, method: Method) -> list[date]:
    """Each day that has a whole window of history before it, and a whole horizon after."""
    days = open_days(calendars.TARGET)
    days = days[(days >= history.days[0]) & (days <= history.days[-1])]
    usable = np.intersect1d(days[method.scenarios + method.horizon_days : -method.horizon_days], history.days)
    return [date.fromordinal(day) for day in usable.tolist()]


def trials(history: History, index: Index, close: date, method: Method) -> Iterator[Trial]:
    """Swaps struck at par on that close, and revalued at once on the curve of a horizon later."""
    today, horizon_end = (
        calendars.add_business_days(close, days, (calendars.TARGET,)) for days in (1, method.horizon_days)
    )
    # A ten-year swap does not feel the tenors beyond its last payment.
    felt = sum(rules.days_in(tenor) <= rules.days_in("20Y") for tenor in history.tenors)
    history = replace(history, tenors=history.tenors[:felt], values=history.values[:, :felt])
    known = history.before(close + calendars.ONE_DAY)
    parameters = Parameters(method)
    market = Market(today, lambda kind, name: known if kind == rules.CURVE else None)
    margins = engine.Simulated(market, parameters, index.currency)
    span = np.array([close.toordinal()]), np.array([horizon_end.toordinal()])
    what_came = scenarios.Scenarios(1, lambda kind, name, tenors: history.moves(*span, tenors, is_relative=False).T)
    outcome = Pricer(market, parameters.recoveries, what_came)
    if np.isnan(what_came.moves(rules.CURVE, index.name, history.tenors)).any():
        raise Unpriceable(f"The history has a gap after {close}.")
    for trade, sizes in TRADES.items():
        held = [_at_par(index, tenor, size * NOTIONAL, outcome) for tenor, size in sizes.items()]
        margin = margins.margin(margins.exposure(held), _HOUSE, 0, Load()).components["initial_margin"]
        before, after = outcome.values(held)[index.currency]
        yield Trial(close, trade, float(margin), float(before - after))


def _at_par(index: Index, tenor: str, position: float, pricer: Pricer) -> Holding:
    today = pricer.market.today
    start = calendars.add_business_days(today, 2, (index.calendar, index.fixing_calendar or index.calendar))
    stated = {"product": "OIS", "currency": index.currency, "index": index.name, "spread_bp": Decimal(0)}
    terms = building.terms_from(stated | {"effective_date": start, "maturity_date": par_curves.after(start, tenor)})
    floating, annuity = pricer.unit(terms)[:, 0]
    return Holding(terms, position, -position * floating / annuity, today)
