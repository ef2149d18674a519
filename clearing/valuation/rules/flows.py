"""Cash flows in a form that nets, and that many curves can value at once."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearing.market.rules.history import Days, Floats
from clearing.valuation.rules.curves import Curve

# Start, end and payment, in days from today; the amount for each unit of notional, and of notional times rate.
Row = tuple[int, int, int, float, float]
ROW = struct.Struct("5d")
_BITS = 20  # Enough for any count of days.
_MOST_VALUED_SINGLY = 700
_FEWEST_WORTH_POOLING = 100
_POOL_DAYS = 64
_BLOCK = 200_000  # Numbers worked on at once, few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Flows:
    """A set of cash flows, with a column for each.

    Each pays its amounts, grown at the projection curve from its start to its end. A known one has neither.
    """

    days: Days  # A row each of starts, ends and payments.
    amounts: Floats  # A row for each thing that they are amounts of.

    @classmethod
    def from_rows(cls, rows: Sequence[Row]) -> "Flows":
        """Build the flows from a `Row` for each."""
        return cls.unpacked(b"".join(ROW.pack(*row) for row in rows))

    @classmethod
    def unpacked(cls, rows: bytes) -> "Flows":
        """Build the flows from rows that were packed with `ROW`."""
        table = np.frombuffer(rows).reshape(-1, 5).T
        return cls(table[:3].astype(np.int64), table[3:])

    @classmethod
    def netted(cls, parts: Sequence[tuple["Flows", float, float]]) -> "Flows":
        """Net the flows of many holdings, each given with its notional and its notional times rate, into one set."""
        days = np.concatenate([flows.days for flows, _, _ in parts], axis=1)
        sizes = np.repeat([part[1:] for part in parts], [flows.days.shape[1] for flows, _, _ in parts], axis=0)
        amounts = (np.concatenate([flows.amounts for flows, _, _ in parts], axis=1) * sizes.T).sum(axis=0)
        first, group = _alike(days)
        return cls(days[:, first], np.array([np.bincount(group, amounts)], dtype=float))

    def due(self) -> "Flows":
        """Return the flows that are paid by today, as if all were paid today."""
        is_due = self.days[2] <= 0
        days = self.days[:, is_due]
        days[2] = 0
        return Flows(days, self.amounts[:, is_due])

    def values(self, projection: Curve, discount: Curve) -> Floats:
        """Return the present value of each row of amounts, with a column for each scenario of the curves."""
        weights, logs = _exponents(self.days, projection, discount)
        if len(weights) > _MOST_VALUED_SINGLY and logs.shape[1] > _FEWEST_WORTH_POOLING:
            return self._pooled(weights, logs)
        total = np.zeros((len(self.amounts), logs.shape[1]))
        step = max(1, _BLOCK // logs.shape[1])
        for at in range(0, len(weights), step):
            block = weights[at : at + step] @ logs
            total += self.amounts[:, at : at + step] @ np.exp(block, out=block)
        return total

    def _pooled(self, weights: Floats, logs: Floats) -> Floats:
        """Value many flows quickly, by pooling those whose dates lie within weeks, as they move almost alike.

        Each pool's first flow is revalued in full, and the others' departures from it to the second order. What
        that leaves out is under a ten-millionth of the result, and the first column is exact.
        """
        present = self.amounts * np.exp(weights @ logs[:, 0])
        moves = logs - logs[:, :1]
        felt = moves.any(axis=1) & weights.any(axis=0)
        moves = moves[felt]
        weights = weights[:, felt]
        first, pool = _alike(self.days // _POOL_DAYS)
        apart = weights - weights[first][pool]
        left, right = np.nonzero(np.triu(np.abs(apart).T @ np.abs(apart)))
        powers = np.vstack([np.ones(logs.shape[1]), moves, moves[left] * moves[right] / (1 + (left == right))[:, None]])
        order = np.argsort(pool, kind="stable")
        factors = np.hstack([np.ones((len(apart), 1)), apart, apart[:, left] * apart[:, right]])[order]
        starts = np.searchsorted(pool[order], np.arange(len(first)))
        growth = np.exp(weights[first] @ moves)
        moments = (np.add.reduceat(factors * each[order, None], starts) for each in present)
        return np.array([(each.T @ growth * powers).sum(axis=0) for each in moments])


def values_of_each(parts: Sequence[Flows], projection: Curve, discount: Curve) -> Floats:
    """Return what `Flows.values` gives for each of many sets of flows. Dates that they share are worked out once."""
    days = np.concatenate([flows.days for flows in parts], axis=1)
    amounts = np.concatenate([flows.amounts for flows in parts], axis=1)
    owners = np.repeat(np.arange(len(parts)), [flows.days.shape[1] for flows in parts])
    first, group = _alike(days)
    weights, logs = _exponents(days[:, first], projection, discount)
    values = np.empty((len(parts), len(amounts), logs.shape[1]))
    for scenario, factors in enumerate(np.exp(weights @ logs).T):
        for row, present in enumerate(amounts * factors[group]):
            values[:, row, scenario] = np.bincount(owners, present, minlength=len(parts))
    return values


def _exponents(days: Days, projection: Curve, discount: Curve) -> tuple[Floats, Floats]:
    """Return two matrices whose product is the log of each flow's growth and discount, in each scenario."""
    starts, ends, payments = days / 365
    weights = projection.weights(starts) - projection.weights(ends)
    if discount is projection:
        weights += discount.weights(payments)
        return weights, projection.scenarios
    return np.hstack([weights, discount.weights(payments)]), np.vstack([projection.scenarios, discount.scenarios])


def _alike(days: Days) -> tuple[Days, Days]:
    """Group equal columns, and return the first column of each group and the group of each column."""
    _, first, group = np.unique(
        (days[0] << 2 * _BITS) | (days[1] << _BITS) | days[2], return_index=True, return_inverse=True
    )
    return first, group
