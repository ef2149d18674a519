"""DV01 by currency and tenor bucket, on a margin run's market."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from clearing.cycles.rules import BUCKETS, Change
from clearing.margin.context import Context
from clearing.market import rules
from clearing.market.history import Floats
from clearing.valuation.pricer import Pricer
from clearing.valuation.scenarios import Scenarios
from portal import money


def _one_basis_point(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
    buckets = np.searchsorted([360 * years for years in BUCKETS.values()], [rules.days_in(tenor) for tenor in tenors])
    return np.eye(len(BUCKETS))[buckets] / 100


class Gauge:
    def __init__(self, context: Context) -> None:
        self._pricer = Pricer(context.market, context.parameters.recoveries, Scenarios(len(BUCKETS), _one_basis_point))
        self._units: dict[str, Floats] = {}

    def of(self, change: Change) -> Floats:
        """Its value, and then its DV01 in each bucket."""
        if (key := change.terms.compression_id) not in self._units:
            values = self._pricer.unit(change.terms)
            self._units[key] = np.hstack([values[:, :1], values[:, 1:] - values[:, :1]])
        return float(change.position) * (self._units[key][0] + float(change.rate) * self._units[key][1])

    def total(self, changes: Iterable[Change]) -> dict[str, dict[str, Decimal]]:
        """By currency: `value`, and each bucket."""
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(1 + len(BUCKETS)))
        for each in changes:
            sums[each.terms.currency] += self.of(each)
        return {
            currency: {
                name: money.from_float(float(figure), currency)
                for name, figure in zip(("value", *BUCKETS), sums[currency], strict=True)
            }
            for currency in sorted(sums)
        }
