"""Sets of market moves, a column a scenario."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from clearing.market.history import Floats

# Beside the kinds of market data, a scenario can move the recovery rate.
RECOVERY = "recovery"


@dataclass(frozen=True)
class Scenarios:
    """`moves(kind, name, tenors)` has a row a tenor: points for a curve or a recovery, logs for the rest."""

    count: int
    moves: Callable[[str, str, tuple[str, ...]], Floats]

    def chosen(self, columns: Sequence[int]) -> "Scenarios":
        return Scenarios(len(columns), lambda *series: self.moves(*series)[:, list(columns)])


def still(count: int) -> Scenarios:
    return Scenarios(count, lambda kind, name, tenors: np.zeros((len(tenors), count)))


def parallel(moved_kind: str, sizes: Sequence[float]) -> Scenarios:
    """Every series of one kind, moved by each size in turn."""
    return Scenarios(
        len(sizes), lambda kind, name, tenors: np.tile(sizes, (len(tenors), 1)) * float(kind == moved_kind)
    )


def joined(*parts: Scenarios) -> Scenarios:
    return Scenarios(
        sum(part.count for part in parts), lambda *series: np.hstack([part.moves(*series) for part in parts])
    )
