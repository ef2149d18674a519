"""The weekly blend: contracts at different rates are replaced by the fewest that pay the same.

It runs on Wednesdays, on swaps and NDFs that share an account and terms, and leaves the least gross notional. To pay
10m at 3% and 10m at 5%, for example, becomes to pay 20m at 4%.

This file decides when it runs and what it creates. `run_weekly_blend` in services/automatic.py carries it out for the
accounts that have elected it. A member can also order a blend of some contracts, which services/orders.py takes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearing.compression.rules import netting, schedule
from clearing.compression.rules.netting import Holding, Leg, Step
from clearing.products.rules.terms import CdsTerms, NdfTerms, ProductTerms
from portal import money
from portal.calendars import HouseCalendar

RATE_DECIMALS = 16


def is_blending_day(day: date, calendar: HouseCalendar) -> bool:
    """Return whether the weekly blend runs on the day, which it does on a Wednesday that is a Clearing Day."""
    return schedule.runs_on("weekly", day, calendar)


def blended(group: Sequence[Holding]) -> Step | None:
    """Return the step that leaves the fewest contracts of one account and terms, or None if nothing is gained.

    Netting is free, so where netting equal rates leaves as few as blending would, the step nets.
    """
    terms = group[0].terms
    nettings = [netting.netted(same_rate) for same_rate in netting.nettable(group)]
    has_different_rates = len(nettings) > 1
    if has_different_rates and not isinstance(terms, CdsTerms):
        legs = blend([(each.position, each.rate) for each in group], terms)
        left_by_netting = sum(len(step.creates) for step in nettings)
        if len(legs) < left_by_netting:
            return Step(list(group), legs, is_blend=True)
    useful = [step for step in nettings if step.ended > 1]
    if not useful:
        return None
    ends = [holding for step in useful for holding in step.ends]
    creates = [leg for step in useful for leg in step.creates]
    return Step(ends, creates)


def blend(legs: Sequence[Leg], terms: ProductTerms) -> list[Leg]:
    """Return the fewest legs that have the same net notional as these, and pay the same.

    That is none if they cancel, one at the mean rate if it lies within their rates, and otherwise two at their
    highest and lowest rates. If rounding spoils each of those, it is the legs as they were.
    """
    scale = _Scale.for_terms(terms)
    net = sum((Fraction(notional) for notional, _ in legs), Fraction(0))
    payment = scale.payment(legs)
    weights = [scale.weight(rate) for _, rate in legs]
    low = min(weights)
    high = max(weights)

    def rounded_if_it_pays_the_same(*candidate: Leg) -> list[Leg] | None:
        rounded = [(money.rounded(notional, terms.currency), rate) for notional, rate in candidate if notional]
        return rounded if abs(scale.payment(rounded) - payment) < scale.tolerance else None

    if not net and not payment:
        return []

    if net and low <= payment / net <= high:
        single = rounded_if_it_pays_the_same(scale.leg(net, payment / net))
        if single:
            return single

    # Solve at_high * high + (net - at_high) * low = payment, in whole minor units.
    units_at_high = (payment - net * low) / (high - low) / scale.minor_unit
    at_high = round(units_at_high) * scale.minor_unit
    pair = rounded_if_it_pays_the_same(scale.leg(at_high, high), scale.leg(net - at_high, low))
    if pair is not None:
        return pair

    # The nearest notional misses by too much. The next one out makes it up, at a rate just inside the highest.
    sign = 1 if units_at_high > 0 else -1
    at_high = sign * math.ceil(abs(units_at_high)) * scale.minor_unit
    just_inside = (payment - (net - at_high) * low) / at_high
    pair = rounded_if_it_pays_the_same(scale.leg(at_high, just_inside), scale.leg(net - at_high, low))
    return pair or list(legs)


@dataclass(frozen=True)
class _Scale:
    """How a product's rate becomes a payment, which is a year's coupon or an NDF's amount of its other currency.

    The payment is the notional times a weight. The weight is the rate, or its inverse for an NDF whose notional is in
    the second currency of its pair.
    """

    minor_unit: Fraction  # Of the notional's currency.
    tolerance: Fraction  # Half a minor unit of the payment.
    is_inverse: bool

    @classmethod
    def for_terms(cls, terms: ProductTerms) -> "_Scale":
        minor_unit = Fraction(money.minor_unit(terms.currency))
        if not isinstance(terms, NdfTerms):
            # A swap's rate is in percent, so its payment here is a hundred times the coupon.
            return cls(minor_unit, tolerance=100 * minor_unit / 2, is_inverse=False)
        first, second = terms.pair.split("/")
        is_inverse = terms.currency == second
        other_currency = first if is_inverse else second
        return cls(minor_unit, tolerance=Fraction(money.minor_unit(other_currency)) / 2, is_inverse=is_inverse)

    def weight(self, rate: Decimal) -> Fraction:
        return 1 / Fraction(rate) if self.is_inverse else Fraction(rate)

    def leg(self, notional: Fraction, weight: Fraction) -> Leg:
        """Return the leg that has this notional and weight, in decimals. No currency has more than three."""
        rate = 1 / weight if self.is_inverse else weight
        decimal_notional = Decimal(int(notional * 1000)).scaleb(-3)
        decimal_rate = Decimal(round(rate * 10**RATE_DECIMALS)).scaleb(-RATE_DECIMALS)
        return decimal_notional, decimal_rate

    def payment(self, legs: Sequence[Leg]) -> Fraction:
        return sum((Fraction(notional) * self.weight(rate) for notional, rate in legs), Fraction(0))
