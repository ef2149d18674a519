"""Storing the made-up market, as its publishers would give it."""

from datetime import date, datetime

import numpy as np

from clearing.demo.rules import shocks as shock_rules
from clearing.demo.rules import synthetic
from clearing.demo.rules.synthetic import DECIMALS, Weekdays
from clearing.demo.selectors import rehearsals
from clearing.market.models import Observation
from clearing.market.rules import market_data, publication
from clearing.market.services import recording
from clearing.products.rules import indices
from portal import calendars, locks


def generate(first: date, last: date, now: datetime, only: market_data.Name | None = None) -> None:
    """Give each of the sandbox's series, or only one, synthetic figures for the days on which it has none.

    A fixing is left out until its publisher would have given it, and on its own holidays.
    """
    locks.hold_until_commit(recording.LOCK)
    history = Weekdays(first, last)
    rehearsed = rehearsals.shocks_in_force()
    present = set(Observation.objects.filter(date__range=(first, last)).values_list("series", "date"))
    for kind, name in [only] if only else synthetic.STORED:
        series = recording.series_for(kind, name)
        points = history.points(kind, name)
        table = np.column_stack(list(points.values()))
        table = shock_rules.apply(rehearsed, kind, name, tuple(points), history.ordinals, table)
        figures = [
            (day, {tenor: f"{value:.{DECIMALS}f}" for tenor, value in zip(points, row, strict=True)})
            for day, row in zip(history.days, table.tolist(), strict=True)
            if (series.pk, day) not in present
        ]
        if kind == market_data.FIXING:
            published = _published_days(name, [day for day, _ in figures], now)
            figures = [(day, values) for day, values in figures if day in published]
        recording.store(series, figures, now=now, is_synthetic=True)


def _published_days(index_name: str, days: list[date], now: datetime) -> set[date]:
    index = indices.named(index_name, "")
    last = publication.last_published(index, now)
    return {day for day in days if day <= last and calendars.is_open(day, publication.fixing_centres(index))}
