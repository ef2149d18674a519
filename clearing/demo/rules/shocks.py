"""How a rehearsed default's stress moves the made-up market."""

from datetime import date

import numpy as np

from clearing.margin import simulation
from clearing.margin.parameters import Stress
from clearing.market import rules
from clearing.market.history import Days, Floats

Shocks = list[tuple[date, Stress]]


def apply(shocks: Shocks, kind: str, name: str, tenors: tuple[str, ...], days: Days, table: Floats) -> Floats:
    """Return a series' table, which has a row a day, with each shock applied from its first day on."""
    is_rate = kind in (rules.CURVE, rules.FIXING)
    is_dollar_rate = kind == rules.FX and "USD" in name
    if not (is_rate or is_dollar_rate or kind == rules.SPREAD):
        return table
    for first, stress in shocks:
        moves = simulation.stressed([stress], (rules.CURVE, rules.FX, rules.SPREAD)).moves
        step = np.outer(days >= first.toordinal(), moves(rules.CURVE if is_rate else kind, name, tenors)[:, 0])
        table = table + step if is_rate else table * np.exp(step)
    return table
