"""When money moves, and between which accounts."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from portal import calendars

MORNING_DEADLINE = time(8, 55)
FCM_CLIENT_CASH_DEADLINE = time(9, 5)
LAST_DEADLINE = time(19, 30)  # The house closes then, and nobody is there to see a later payment.
TIME_TO_PAY = timedelta(hours=1)
THRESHOLD_CUT_OFF = time(12, 0)
NOTICE_DAYS = 10  # Business Days' warning that a security will stop counting.


def earliest_value_date(now: datetime, cut_off: time, *centres: str) -> date:
    """Today until the cut-off, if the house and the assets' centres are open; else the next such day."""
    today = calendars.local_date(now)
    if settles_on(today, *centres) and now <= calendars.at(today, cut_off):
        return today
    return calendars.add_business_days(today, 1, (calendars.TARGET, *centres))


def settles_on(day: date, *centres: str) -> bool:
    return calendars.is_open(day, (calendars.TARGET, *centres))


def settlement_day(day: date, centre: str) -> date:
    """Return the first day, from this one on, on which both the house and a currency's centre are open."""
    return calendars.adjust(day, "FOLLOWING", (calendars.TARGET, centre))


def deadline(day: date, now: datetime, *, is_fcm_client_cash: bool = False, centre: str = calendars.TARGET) -> datetime:
    """Return when a call for this day must be paid: at the Morning Call's filed time, or in an hour if that is later.

    If the currency's centre is shut then, or the house has closed, it is the filed time of the next day that settles.
    """
    filed_time = FCM_CLIENT_CASH_DEADLINE if is_fcm_client_cash else MORNING_DEADLINE
    earliest = now + TIME_TO_PAY
    day = max(day, calendars.local_date(earliest))
    if earliest > calendars.at(day, LAST_DEADLINE):
        day += calendars.ONE_DAY
    return max(calendars.at(settlement_day(day, centre), filed_time), earliest)


def when_open(due_at: datetime, centre: str) -> datetime:
    """Return this deadline, or if the currency is shut on its day, the Morning Call's on the next day that settles."""
    day = calendars.local_date(due_at)
    return due_at if settles_on(day, centre) else calendars.at(settlement_day(day, centre), MORNING_DEADLINE)


def threshold_effective_from(received: datetime) -> date:
    """By 12:00 on a Business Day, the next one. Any later counts as received on that next one."""
    return calendars.add_business_days(earliest_value_date(received, THRESHOLD_CUT_OFF), 1, (calendars.TARGET,))


@dataclass(frozen=True)
class End:
    """One end of a transfer. Both belong to one member."""

    pk: int
    kind: str
    client: int | None
    parent: int | None


def transfer_objection(giver: End, taker: End) -> str:
    """Clients' collateral never covers the house, nor one client another."""
    if giver.pk == taker.pk:
        return "A transfer needs two accounts."
    if giver.kind == "house" or (giver.client and giver.client == taker.client) or taker.parent == giver.pk:
        return ""
    if giver.kind == "buffer":
        why = "The buffer goes to client accounts first in time, and never by the member's choice."
        return "" if taker.kind in ("house", "buffer") else why
    if {giver.kind, taker.kind} in ({"unallocated"}, {"unallocated", "fcm_client"}):
        return ""
    return "Clients' collateral never covers the house, nor one client another."
