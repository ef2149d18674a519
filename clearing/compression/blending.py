"""Replacing contracts at different rates by the fewest that pay the same, at the least gross notional."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from clearing.products.terms import NdfTerms, ProductTerms
from portal import money

RATE_DECIMALS = 16
Leg = tuple[Decimal, Decimal]  # A signed notional, and its rate.


@dataclass(frozen=True)
class _Scale:
    """What must be kept is notional times weight: a year's coupon, or an NDF's other currency."""

    unit: Fraction  # Of the notional.
    tolerance: Fraction
    is_inverse: bool

    @classmethod
    def of(cls, terms: ProductTerms) -> "_Scale":
        unit = Fraction(money.minor_unit(terms.currency))
        if not isinstance(terms, NdfTerms):
            return cls(unit, 100 * unit / 2, False)
        first, second = terms.pair.split("/")
        other = first if terms.currency == second else second
        return cls(unit, Fraction(money.minor_unit(other)) / 2, terms.currency == second)

    def weight(self, rate: Decimal) -> Fraction:
        return 1 / Fraction(rate) if self.is_inverse else Fraction(rate)

    def leg(self, notional: Fraction, weight: Fraction) -> Leg:
        rate = round((1 / weight if self.is_inverse else weight) * 10**RATE_DECIMALS)
        return Decimal(int(notional * 1000)).scaleb(-3), Decimal(rate).scaleb(-RATE_DECIMALS)

    def total(self, legs: Sequence[Leg]) -> Fraction:
        return sum((Fraction(notional) * self.weight(rate) for notional, rate in legs), Fraction(0))


def blend(legs: Sequence[Leg], terms: ProductTerms) -> list[Leg]:
    """None, one at the mean rate, or else two at the group's highest and lowest rates."""
    scale = _Scale.of(terms)
    net = sum(Fraction(notional) for notional, _ in legs)
    total = scale.total(legs)
    low = min(weights := [scale.weight(rate) for _, rate in legs])
    high = max(weights)

    def keeping(result: list[Leg]) -> list[Leg] | None:
        kept = [(money.rounded(notional, terms.currency), rate) for notional, rate in result if notional]
        return kept if abs(scale.total(kept) - total) < scale.tolerance else None

    if not net and not total:
        return []
    if net and low <= total / net <= high and (single := keeping([scale.leg(Fraction(net), total / net)])):
        return single
    units = (total - net * low) / (high - low) / scale.unit
    at_high = round(units) * scale.unit
    if (pair := keeping([scale.leg(at_high, high), scale.leg(net - at_high, low)])) is not None:
        return pair
    # The nearest notional misses by too much. The next one out makes it up, at a rate just inside the highest.
    at_high = math.ceil(abs(units)) * scale.unit * (1 if units > 0 else -1)
    nearer = (total - (net - at_high) * low) / at_high
    return keeping([scale.leg(at_high, nearer), scale.leg(net - at_high, low)]) or list(legs)
