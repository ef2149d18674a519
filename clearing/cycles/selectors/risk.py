"""DV01 by currency and tenor bucket, on a margin run's market."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from clearing.cycles.rules.checks import BUCKETS, Change
from clearing.margin.selectors.context import Context
from clearing.market.rules import market_data
from clearing.market.rules.history import Floats
from clearing.valuation.rules.pricer import Pricer
from clearing.valuation.rules.scenarios import Scenarios
from portal import money


def _one_basis_point(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
    """Return a scenario for each bucket, which raises the quotes of that bucket by one basis point."""
    buckets = np.searchsorted(
        [360 * years for years in BUCKETS.values()], [market_data.days_in(tenor) for tenor in tenors]
    )
    return np.eye(len(BUCKETS))[buckets] / 100


class RiskGauge:
    """Measures the value and the DV01 of changes to an account. It prices each set of terms once."""

    def __init__(self, context: Context) -> None:
        self._pricer = Pricer(context.market, context.parameters.recoveries, Scenarios(len(BUCKETS), _one_basis_point))
        self._units: dict[str, Floats] = {}

    def value_and_dv01s(self, change: Change) -> Floats:
        """Return the change's value, followed by its DV01 in each bucket."""
        key = change.terms.compression_id
        if key not in self._units:
            values = self._pricer.unit(change.terms)
            unshifted = values[:, :1]
            self._units[key] = np.hstack([unshifted, values[:, 1:] - unshifted])
        at_zero_rate = self._units[key][0]
        for_each_unit_of_rate = self._units[key][1]
        return float(change.position) * (at_zero_rate + float(change.rate) * for_each_unit_of_rate)

    def total(self, changes: Iterable[Change]) -> dict[str, dict[str, Decimal]]:
        """Return the sum of the changes by currency, each with its `value` and its DV01 under each bucket's name."""
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(1 + len(BUCKETS)))
        for each in changes:
            sums[each.terms.currency] += self.value_and_dv01s(each)
        return {
            currency: {
                name: money.from_float(float(figure), currency)
                for name, figure in zip(("value", *BUCKETS), sums[currency], strict=True)
            }
            for currency in sorted(sums)
        }
