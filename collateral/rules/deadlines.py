"""When money moves: value dates, and the deadlines of calls."""

from datetime import date, datetime, time, timedelta

from portal import calendars

MORNING_DEADLINE = time(8, 55)
FCM_CLIENT_CASH_DEADLINE = time(9, 5)
LAST_DEADLINE = time(19, 30)  # The house closes then, and nobody is there to see a later payment.
TIME_TO_PAY = timedelta(hours=1)
THRESHOLD_CUT_OFF = time(12, 0)
NOTICE_DAYS = 10  # Business Days' warning that a security will stop counting.


def earliest_value_date(now: datetime, cut_off: time, *centres: str) -> date:
    """Return today until the cut-off, if the house and these centres are open, and otherwise the next such day."""
    today = calendars.local_date(now)
    if settles_on(today, *centres) and now <= calendars.at(today, cut_off):
        return today
    return calendars.add_business_days(today, 1, (calendars.TARGET, *centres))


def settles_on(day: date, *centres: str) -> bool:
    """Return whether the house and all these centres are open on this day."""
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
    """Return the day from which a new threshold applies.

    One received by 12:00 on a Business Day applies from the next. A later one counts as received on that next one.
    """
    return calendars.add_business_days(earliest_value_date(received, THRESHOLD_CUT_OFF), 1, (calendars.TARGET,))
