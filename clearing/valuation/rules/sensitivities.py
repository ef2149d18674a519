"""What holdings gain when one quote rises: a curve or a spread by a basis point, an FX rate by one percent."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from clearing.market.rules import market_data
from clearing.market.rules.history import Floats
from clearing.valuation.rules.holdings import Holding
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.pricer import Pricer, Recoveries
from clearing.valuation.rules.scenarios import Scenarios
from portal import money

MEASURES = {market_data.CURVE: "DV01", market_data.SPREAD: "CS01", market_data.FX: "FX delta"}


@dataclass(frozen=True)
class Sensitivity:
    """What some holdings gain when one tenor of one series rises."""

    measure: str
    name: str
    tenor: str
    currency: str
    amount: Decimal

    @property
    def title(self) -> str:
        return f"{self.measure} of {self.name}, in {self.currency}"


def needs(holdings: Iterable[Holding]) -> list[market_data.Name]:
    """Return each series that it takes to value these holdings, once."""
    products = {(each.terms.product, each.terms.underlying, each.terms.currency) for each in holdings}
    by_key = {market_data.key_of(*need): need for product in products for need in market_data.needs(*product)}
    return sorted(by_key.values())


def bumped(series: Iterable[market_data.Name], market: Market) -> tuple[list[tuple[str, str, str]], Scenarios]:
    """Return the kind, name and tenor of each quote of these series, and a scenario for each in which it rises."""
    bumps: dict[tuple[str, str, str], float] = {}
    for kind, name in series:
        if kind == market_data.FX:
            bumps[kind, name, market_data.SPOT] = np.log(1.01)
        elif kind in MEASURES:
            for tenor, quote in zip(*market.quotes(kind, name), strict=True):
                bumps[kind, name, tenor] = 0.01 if kind == market_data.CURVE else np.log1p(1 / quote)
    columns = {(market_data.key_of(kind, name), tenor): at for at, (kind, name, tenor) in enumerate(bumps)}
    sizes = list(bumps.values())

    def moves(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
        table = np.zeros((len(tenors), len(bumps)))
        for row, tenor in enumerate(tenors):
            if (at := columns.get((market_data.key_of(kind, name), tenor))) is not None:
                table[row, at] = sizes[at]
        return table

    return list(bumps), Scenarios(len(bumps), moves)


def by_bucket(holdings: Sequence[Holding], market: Market, recoveries: Recoveries) -> list[Sensitivity]:
    """Return the holdings' sensitivity to each quote that moves them, by bumping one quote in each scenario."""
    bumps, scenarios = bumped(needs(holdings), market)
    values = Pricer(market, recoveries, scenarios).values(holdings)
    found = [
        Sensitivity(MEASURES[kind], name, tenor, currency, money.from_float(float(value[at] - value[0]), currency))
        for currency, value in sorted(values.items())
        for at, (kind, name, tenor) in enumerate(bumps, start=1)
    ]
    return [each for each in found if each.amount]
