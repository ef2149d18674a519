"""Sets of market moves, a column a scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from clearing.market.rules.history import Floats

# Beside the kinds of market data, a scenario can move the recovery rate.
RECOVERY = "recovery"


@dataclass(frozen=True)
class Scenarios:
    """A number of scenarios, and the function that says how each moves any series.

    `moves(kind, name, tenors)` has a row a tenor: points for a curve or a recovery, logs for the rest.
    """

    count: int
    moves: Callable[[str, str, tuple[str, ...]], Floats]

    def chosen(self, columns: Sequence[int]) -> "Scenarios":
        """Return only these scenarios, in this order."""
        return Scenarios(len(columns), lambda *series: self.moves(*series)[:, list(columns)])


def unmoved(count: int) -> Scenarios:
    """Return this many scenarios in which nothing moves."""
    return Scenarios(count, lambda kind, name, tenors: np.zeros((len(tenors), count)))


def parallel(moved_kind: str, sizes: Sequence[float]) -> Scenarios:
    """Return a scenario for each size, in which every series of one kind moves by it."""

    def moves(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
        if kind != moved_kind:
            return np.zeros((len(tenors), len(sizes)))
        return np.tile(np.array(sizes, dtype=float), (len(tenors), 1))

    return Scenarios(len(sizes), moves)


def joined(*parts: Scenarios) -> Scenarios:
    """Return the scenarios of all these sets, one set after another."""
    return Scenarios(
        sum(part.count for part in parts), lambda *series: np.hstack([part.moves(*series) for part in parts])
    )
