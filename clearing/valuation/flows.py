"""Cash flows in a form that nets, and that many curves can value at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from clearing.market.history import Days, Floats
from clearing.valuation.curves import Curve

# Start, end and payment, in days from today; the amount for each unit of notional, and of notional times rate.
Row = tuple[int, int, int, float, float]
_BITS = 20  # Enough for any count of days.
_BLOCK = 200_000  # Numbers worked on at once, few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Flows:
    """Each pays its amounts, grown at the projection curve from its start to its end. A known one has neither."""

    days: Days  # A row each of starts, ends and payments.
    amounts: Floats  # A row for each thing that they are amounts of.

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Flows":
        table = np.array(rows, dtype=float).reshape(-1, 5).T
        return cls(table[:3].astype(np.int64), table[3:])

    @classmethod
    def netted(cls, parts: Sequence[tuple["Flows", float, float]]) -> "Flows":
        """The flows of many holdings, each with its notional and its notional times rate, as one."""
        starts, ends, payments = np.concatenate([flows.days for flows, _, _ in parts], axis=1)
        sizes = np.repeat([part[1:] for part in parts], [flows.days.shape[1] for flows, _, _ in parts], axis=0)
        amounts = (np.concatenate([flows.amounts for flows, _, _ in parts], axis=1) * sizes.T).sum(axis=0)
        keys = (starts << 2 * _BITS) | (ends << _BITS) | payments
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return cls(
            np.array([starts[first], ends[first], payments[first]]),
            np.array([np.bincount(group, amounts)], dtype=float),
        )

    def due(self) -> "Flows":
        """Those that are paid by today, as if all were paid today."""
        is_due = self.days[2] <= 0
        days = self.days[:, is_due]
        days[2] = 0
        return Flows(days, self.amounts[:, is_due])

    def values(self, projection: Curve, discount: Curve) -> Floats:
        """The present value of each row of amounts, with a column for each scenario of the curves."""
        starts, ends, payments = self.days / 365
        weights, logs = projection.weights(starts) - projection.weights(ends), projection.scenarios
        if discount is projection:
            weights += discount.weights(payments)
        else:
            weights, logs = np.hstack([weights, discount.weights(payments)]), np.vstack([logs, discount.scenarios])
        total, step = np.zeros((len(self.amounts), logs.shape[1])), max(1, _BLOCK // logs.shape[1])
        for at in range(0, len(weights), step):
            block = weights[at : at + step] @ logs
            total += self.amounts[:, at : at + step] @ np.exp(block, out=block)
        return total
