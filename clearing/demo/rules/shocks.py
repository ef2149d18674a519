"""How a rehearsed default's stress moves the made-up market."""

from datetime import date

import numpy as np

from clearing.margin.rules import simulation
from clearing.margin.rules.parameters import Stress
from clearing.market.rules import market_data
from clearing.market.rules.history import Days, Floats

Shocks = list[tuple[date, Stress]]


def apply(shocks: Shocks, kind: str, name: str, tenors: tuple[str, ...], days: Days, table: Floats) -> Floats:
    """Return a series' table, which has a row a day, with each shock applied from its first day on."""
    is_rate = kind in (market_data.CURVE, market_data.FIXING)
    is_dollar_rate = kind == market_data.FX and "USD" in name
    if not (is_rate or is_dollar_rate or kind == market_data.SPREAD):
        return table
    for first, stress in shocks:
        moves = simulation.stressed([stress], (market_data.CURVE, market_data.FX, market_data.SPREAD)).moves
        step = np.outer(days >= first.toordinal(), moves(market_data.CURVE if is_rate else kind, name, tenors)[:, 0])
        table = table + step if is_rate else table * np.exp(step)
    return table
