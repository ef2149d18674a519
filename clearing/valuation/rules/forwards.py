"""What an NDF pays, in its settlement currency."""

from datetime import date

import numpy as np

from clearing.market.rules import market_data
from clearing.market.rules.history import Floats
from clearing.products.rules.terms import NdfTerms
from clearing.valuation.rules import par_curves
from clearing.valuation.rules.market import Market
from portal import calendars


def payment_date(terms: NdfTerms) -> date:
    """Return the day on which an NDF pays. Its rate is known only at the close, so that is after its fixing date."""
    return max(terms.maturity_date, terms.fixing_date + calendars.ONE_DAY)


def has_fixed(terms: NdfTerms, today: date) -> bool:
    """Return whether the day whose rate settles an NDF is over."""
    return observed_on(terms) < today


def observed_on(terms: NdfTerms) -> date:
    """Return the day whose rate settles it: its own fixing date, whether or not the house is open on that weekday."""
    return calendars.adjust(terms.fixing_date, "PRECEDING", (calendars.WEEKDAYS,))


def expected_rate(terms: NdfTerms, market: Market) -> float:
    """Return an NDF's fixing, or the forward to it: straight in logs between tenors, and level past the last."""
    if has_fixed(terms, market.today):
        return market.exchange_fixing(terms.pair, observed_on(terms))
    tenors, rates = market.quotes(market_data.FX, terms.pair)
    days = [(par_curves.tenor_end(market.today, tenor) - market.today).days if tenor else 0 for tenor in tenors]
    return float(np.exp(np.interp((terms.fixing_date - market.today).days, days, np.log(rates))))


def payoffs(terms: NdfTerms, rates: Floats) -> Floats:
    """Return, at each rate, the worth of a unit of the notional's currency bought, and of one of the other sold."""
    first, second = terms.pair.split("/")
    ones = np.ones_like(rates)
    worth = {first: ones, second: 1 / rates} if terms.settlement_currency == first else {first: rates, second: ones}
    other = second if terms.currency == first else first
    return np.array([worth[terms.currency], -worth[other]])
