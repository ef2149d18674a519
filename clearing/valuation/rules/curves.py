"""Discount curves with flat forwards between their nodes, as the ISDA standard model has them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from clearing.market.rules.history import Floats


class Unpriceable(Exception):
    """A figure cannot be worked out, for the reason in the message. It is never replaced by a zero."""


def years(origin: date, days: Sequence[date]) -> Floats:
    """Return the time from the origin to each day, in years of 365 days."""
    return np.array([(day - origin).days for day in days], dtype=float) / 365


@dataclass(frozen=True, eq=False)
class Curve:
    """The log of the discount factor is linear between nodes, and goes straight on past either end."""

    origin: date
    times: Floats  # Years from the origin, the first of them zero.
    log_discounts: Floats  # A row a node. A set of scenarios has a column each.

    @property
    def scenarios(self) -> Floats:
        """The log discounts as a matrix with a column for each scenario, even if there is only one."""
        return self.log_discounts.reshape(len(self.times), -1)

    def weights(self, times: Floats) -> Floats:
        """Return a row for each time, with each node's share in its log discount."""
        right = np.searchsorted(self.times[1:-1], times) + 1
        share = (times - self.times[right - 1]) / (self.times[right] - self.times[right - 1])
        weights = np.zeros((len(times), len(self.times)))
        rows = np.arange(len(times))
        weights[rows, right - 1] = 1 - share
        weights[rows, right] = share
        return weights

    def log_discount(self, times: Floats) -> Floats:
        """Return the log of the discount factor at each time, which is in years from the origin."""
        return self.weights(times) @ self.log_discounts

    def discounts(self, days: Sequence[date]) -> Floats:
        """Return the discount factor of each day."""
        return np.exp(self.log_discount(years(self.origin, days)))

    def seen_from(self, day: date) -> "Curve":
        """Return a curve with the same forwards, which discounts to another day."""
        shift = (day - self.origin).days / 365
        later = self.times[1:][self.times[1:] > shift]
        times = np.concatenate([[shift], later if len(later) else [shift + 1]])
        logs = self.log_discount(times)
        return Curve(day, times - shift, logs - logs[0])


@dataclass(frozen=True)
class Pillar:
    """A quoted instrument. `mispricing` is zero on a curve that fits it, and looks no further than `last_date`."""

    name: str
    last_date: date
    mispricing: Callable[[Curve], float]


def bootstrap(origin: date, pillars: Sequence[Pillar]) -> Curve:
    """Return the curve that fits every pillar, by solving for one node at a time from the shortest."""
    times = [0.0]
    logs = [0.0]
    for pillar in sorted(pillars, key=lambda each: each.last_date):
        time = (pillar.last_date - origin).days / 365
        if time <= times[-1]:
            raise Unpriceable(f"The curve's {pillar.name} point ends no later than the one before it.")
        times.append(time)
        logs.append(_fit(pillar, origin, np.array(times), logs))
    return Curve(origin, np.array(times), np.array(logs))


def _fit(pillar: Pillar, origin: date, times: Floats, logs: list[float]) -> float:
    """Return the log discount of the last node at which the pillar is fairly priced, by the secant method."""

    def error(log_discount: float) -> float:
        return pillar.mispricing(Curve(origin, times, np.array([*logs, log_discount])))

    old = logs[-1]
    new = logs[-1] - 0.03 * (times[-1] - times[-2])
    old_error = error(old)
    for _ in range(50):
        new_error = error(new)
        if abs(new_error) < 1e-14:
            return float(new)
        if new_error == old_error or not abs(new) < 50:
            break
        step = new_error * (new - old) / (new_error - old_error)
        old = new
        old_error = new_error
        new = new - step
    raise Unpriceable(f"No curve fits the {pillar.name} point. Check its rate against its neighbours'.")
