"""When money moves, and how an account's funds stand against its margin."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from portal import calendars

ZERO = Decimal("0.00")
MORNING_DEADLINE, FCM_CLIENT_CASH_DEADLINE = time(8, 55), time(9, 5)
TIME_TO_PAY = timedelta(hours=1)


def earliest_value_date(now: datetime, cut_off: time, centre: str) -> date:
    """Today until the cut-off, if both the house and the currency's centre are open; else the next such day."""
    centres = (calendars.TARGET, centre)
    today = calendars.local_date(now)
    if calendars.is_open(today, centres) and now <= calendars.at(today, cut_off):
        return today
    return calendars.add_business_days(today, 1, centres)


def settles_on(day: date, centre: str) -> bool:
    return calendars.is_open(day, (calendars.TARGET, centre))


def deadline(day: date, now: datetime, *, is_fcm_client_cash: bool = False) -> datetime:
    """The Morning Call's filed time. Whatever is called later has an hour."""
    filed = calendars.at(day, FCM_CLIENT_CASH_DEADLINE if is_fcm_client_cash else MORNING_DEADLINE)
    return max(filed, now + TIME_TO_PAY)


@dataclass(frozen=True)
class Funds:
    """An account's cover, in its service's currency."""

    collateral: Decimal  # After haircuts.
    unpaid: Decimal  # Cash that has been called, and has yet to arrive.
    requirement: Decimal
    buffer: Decimal  # Allocated to it from the member's client buffer.
    failure: str = ""  # If there is one, the requirement is the last that was known.

    @property
    def balance(self) -> Decimal:
        return self.collateral - self.unpaid + self.buffer

    @property
    def excess(self) -> Decimal:
        return self.balance - self.requirement

    @property
    def shortfall(self) -> Decimal:
        """What to call as collateral. Unpaid cash has a call of its own."""
        return max(ZERO, self.requirement - self.collateral - self.buffer)


def room(own: Funds, buffer: Funds | None) -> Decimal:
    """By how much the requirement may rise."""
    return max(own.excess, ZERO) + (max(buffer.excess, ZERO) if buffer else ZERO)


def with_requirement(own: Funds, buffer: Funds | None, requirement: Decimal) -> tuple[Funds, Funds | None]:
    """A rise uses the account's own excess and then the buffer. A fall gives the buffer back first."""
    if buffer is None:
        return replace(own, requirement=requirement), None
    rise = requirement - own.requirement
    taken = max(rise - max(own.excess, ZERO), ZERO) if rise > 0 else max(rise, -own.buffer)
    return replace(own, requirement=requirement, buffer=own.buffer + taken), replace(
        buffer, requirement=buffer.requirement + taken
    )


def rebalanced(own: Funds, *, is_suspension: bool) -> Funds:
    """A client keeps no more buffer than it needs. A suspension account has no other cover, so takes all it needs."""
    needed = max(own.requirement - own.collateral, ZERO)
    return replace(own, buffer=needed if is_suspension else min(own.buffer, needed))
