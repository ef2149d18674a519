"""The fee for blending, in dollars, and the day on which it falls due."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from portal.calendars import HouseCalendar

CURRENCY = "USD"
DUE_DAY = 10  # Counted in Clearing Days, from the start of the month.
# As filed: from this mean monthly activity, this processing fee.
TIERS = ((750, Decimal("25.00")), (250, Decimal("50.00")), (0, Decimal("75.00")))


@dataclass(frozen=True)
class Fee:
    """A blending fee, with its working. Both of its parts are charged for each contract that ends."""

    terminated: int
    mean_activity: Decimal
    registration_fee: Decimal
    processing_fee: Decimal

    @property
    def total(self) -> Decimal:
        return self.terminated * (self.registration_fee + self.processing_fee)


def blending_fee(monthly_activity: Sequence[int], terminated: int, registration_fee: Decimal) -> Fee:
    """Return the fee for ending this many contracts. The mean monthly activity sets the processing fee's tier."""
    mean = Fraction(sum(monthly_activity), len(monthly_activity))
    processing_fee = next(fee for least, fee in TIERS if mean >= least)
    return Fee(terminated, round(Decimal(mean.numerator) / mean.denominator, 2), registration_fee, processing_fee)


def previous_quarter(today: date) -> list[date]:
    """Return the first day of each month of the last quarter, and then the first day of this quarter."""
    firsts = [today.replace(month=today.month - (today.month - 1) % 3, day=1)]
    for _ in range(3):
        firsts.insert(0, (firsts[0] - timedelta(days=1)).replace(day=1))
    return firsts


def due_day(today: date, calendar: HouseCalendar) -> date:
    """Return the Clearing Day of this month on which last month's fees are called."""
    day = today.replace(day=1) - timedelta(days=1)
    for _ in range(DUE_DAY):
        day = calendar.next_clearing_day(day)
    return day
