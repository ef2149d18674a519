from datetime import date, datetime, timedelta

import numpy as np

from clearing.demo import credit_day, defaults, shocks
from clearing.demo.synthetic import DECIMALS, Weekdays
from clearing.market import services
from clearing.market.models import Observation
from portal import locks

# Far enough back to take in the weekdays of any holiday, which have closes abroad.
_CATCH_UP = timedelta(days=7)


def close_market(*, day: str, now: datetime) -> None:
    last = date.fromisoformat(day)
    generate(last - _CATCH_UP, last, now)


def quote(*, day: str, now: datetime) -> None:
    credit_day.quote(date.fromisoformat(day), now)


def bid(*, portfolio_id: int, now: datetime) -> None:
    defaults.bid(portfolio_id, now)


def generate(first: date, last: date, now: datetime) -> None:
    """Give each of the sandbox's series synthetic figures for the days on which it has none."""
    locks.hold_until_commit(services.LOCK)
    history, rehearsed = Weekdays(first, last), shocks.in_force()
    days, present = (
        history.days,
        set(Observation.objects.filter(date__range=(first, last)).values_list("series", "date")),
    )
    for kind, name, points in history.series():
        series = services.series_for(kind, name)
        table = shocks.applied(
            rehearsed, kind, name, tuple(points), history.ordinals, np.column_stack(list(points.values()))
        )
        texts = ([f"{value:.{DECIMALS}f}" for value in row] for row in table.tolist())
        figures = zip(days, (dict(zip(points, each, strict=True)) for each in texts), strict=True)
        services.store(
            series, (each for each in figures if (series.pk, each[0]) not in present), now=now, is_synthetic=True
        )
