"""What holdings gain when one quote rises: a curve or a spread by a basis point, an FX rate by one percent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from clearing.market import rules
from clearing.market.history import Floats
from clearing.valuation.holdings import Holding
from clearing.valuation.market import Market
from clearing.valuation.pricer import Pricer, Recoveries
from clearing.valuation.scenarios import Scenarios
from portal import money

MEASURES = {rules.CURVE: "DV01", rules.SPREAD: "CS01", rules.FX: "FX delta"}


@dataclass(frozen=True)
class Sensitivity:
    measure: str
    name: str
    tenor: str
    currency: str
    amount: Decimal

    @property
    def title(self) -> str:
        return f"{self.measure} of {self.name}, in {self.currency}"


def needs(holdings: Iterable[Holding]) -> list[rules.Name]:
    products = {(each.terms.product, each.terms.underlying, each.terms.currency) for each in holdings}
    return sorted({rules.key_of(*need): need for product in products for need in rules.needs(*product)}.values())


def by_bucket(holdings: Sequence[Holding], market: Market, recoveries: Recoveries) -> list[Sensitivity]:
    bumps: dict[tuple[str, str, str], float] = {}
    for kind, name in needs(holdings):
        if kind == rules.FX:
            bumps[kind, name, rules.SPOT] = np.log(1.01)
        elif kind in MEASURES:
            for tenor, quote in zip(*market.quotes(kind, name), strict=True):
                bumps[kind, name, tenor] = 0.01 if kind == rules.CURVE else np.log1p(1 / quote)
    columns = {(rules.key_of(kind, name), tenor): at for at, (kind, name, tenor) in enumerate(bumps)}
    sizes = list(bumps.values())

    def moves(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
        table = np.zeros((len(tenors), len(bumps)))
        for row, tenor in enumerate(tenors):
            if (at := columns.get((rules.key_of(kind, name), tenor))) is not None:
                table[row, at] = sizes[at]
        return table

    values = Pricer(market, recoveries, Scenarios(len(bumps), moves)).values(holdings)
    found = [
        Sensitivity(MEASURES[kind], name, tenor, currency, money.from_float(float(value[at] - value[0]), currency))
        for currency, value in sorted(values.items())
        for at, (kind, name, tenor) in enumerate(bumps, start=1)
    ]
    return [each for each in found if each.amount]
