"""An account's cash for one day, before it is rounded."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.valuation import swaps
from clearing.valuation.holdings import Holding, paid_in
from clearing.valuation.market import overnight_index
from clearing.valuation.pricer import Pricer


@dataclass
class Cash:
    value: float = 0
    price_alignment: float = 0
    coupons: float = 0
    upfronts: float = 0
    interest_rate_pct: float | None = None


def owed(holdings: Sequence[Holding], settled: Mapping[str, Decimal], paid_to: date, pricer: Pricer) -> dict[str, Cash]:
    """By currency, and positive when the member receives it."""
    market, cash = pricer.market, defaultdict[str, Cash](Cash)
    for currency, values in pricer.values(holdings).items():
        cash[currency].value = float(values[0])
    for holding in holdings:
        coupons, upfront = pricer.due(holding, paid_to)
        cash[paid_in(holding.terms)].coupons += coupons
        cash[paid_in(holding.terms)].upfronts += upfront
    for currency, value in settled.items():
        # Whoever holds variation margin pays the overnight rate on it.
        index, rate = overnight_index(currency), market.overnight_rate(currency)
        cash[currency].interest_rate_pct = rate
        cash[currency].price_alignment = -float(value) * rate / 100 * (market.today - paid_to).days / swaps.basis(index)
    return dict(cash)
