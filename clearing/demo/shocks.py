"""A rehearsed default moves the made-up market, from its day's close and for good."""

from dataclasses import replace
from datetime import date

import numpy as np

from clearing.defaults.models import Default
from clearing.demo import synthetic
from clearing.margin import simulation
from clearing.margin.parameters import Stress
from clearing.market import rules
from clearing.market.history import Days, Floats, History

Shocks = list[tuple[date, Stress]]


def in_force() -> Shocks:
    rehearsals = Default.objects.exclude(stressed_from=None).order_by("pk").values_list("stressed_from", "stress")
    return [(day, Stress(**moves)) for day, moves in rehearsals if day and moves]


def applied(shocks: Shocks, kind: str, name: str, tenors: tuple[str, ...], days: Days, table: Floats) -> Floats:
    """`table` has a row a day."""
    is_rate = kind in (rules.CURVE, rules.FIXING)
    for first, stress in shocks if is_rate or kind == rules.SPREAD or (kind == rules.FX and "USD" in name) else ():
        moves = simulation.stressed([stress], (rules.CURVE, rules.FX, rules.SPREAD)).moves
        step = np.outer(days >= first.toordinal(), moves(rules.CURVE if is_rate else kind, name, tenors)[:, 0])
        table = table + step if is_rate else table * np.exp(step)
    return table


def stand_in(kind: str, name: str, first: date, last: date) -> History | None:
    if (history := synthetic.stand_in(kind, name, first, last)) and (shocks := in_force()):
        table = applied(shocks, kind, name, history.tenors, history.days, history.values)
        return replace(history, values=table.round(synthetic.DECIMALS))
    return history
