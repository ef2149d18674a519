"""The fee for blending, in dollars."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

CURRENCY = "USD"
# As filed: from this mean monthly activity, this processing fee.
TIERS = ((750, Decimal("25.00")), (250, Decimal("50.00")), (0, Decimal("75.00")))


@dataclass(frozen=True)
class Fee:
    terminated: int
    mean_activity: Decimal
    registration_fee: Decimal
    processing_fee: Decimal

    @property
    def total(self) -> Decimal:
        return self.terminated * (self.registration_fee + self.processing_fee)


def blending_fee(monthly_activity: Sequence[int], terminated: int, registration_fee: Decimal) -> Fee:
    mean = Fraction(sum(monthly_activity), len(monthly_activity))
    processing_fee = next(fee for least, fee in TIERS if mean >= least)
    return Fee(terminated, round(Decimal(mean.numerator) / mean.denominator, 2), registration_fee, processing_fee)


def previous_quarter(today: date) -> list[date]:
    """The first day of each of its months, and then of the month after."""
    firsts = [today.replace(month=today.month - (today.month - 1) % 3, day=1)]
    for _ in range(3):
        firsts.insert(0, (firsts[0] - timedelta(days=1)).replace(day=1))
    return firsts
