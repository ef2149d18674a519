"""A rehearsed default moves the made-up market, from its day's close and for good."""

from dataclasses import replace
from datetime import date

from clearing.defaults.models import Default
from clearing.demo.rules import shocks as shock_rules
from clearing.demo.rules import synthetic
from clearing.demo.rules.shocks import Shocks
from clearing.margin.rules.parameters import Stress
from clearing.market.rules.history import History


def shocks_in_force() -> Shocks:
    """Return the first day and the stress of each rehearsed default, in order."""
    rehearsals = Default.objects.exclude(stressed_from=None).order_by("pk").values_list("stressed_from", "stress")
    return [(day, Stress(**moves)) for day, moves in rehearsals if day and moves]


def stand_in(kind: str, name: str, first: date, last: date) -> History | None:
    """Return a made-up history with the rehearsals' shocks in it, or None if the series cannot be made up."""
    history = synthetic.stand_in(kind, name, first, last)
    if history is None:
        return None
    if shocks := shocks_in_force():
        table = shock_rules.apply(shocks, kind, name, history.tenors, history.days, history.values)
        return replace(history, values=table.round(synthetic.DECIMALS))
    return history
