"""The days from which a year's Firm Days come."""

from datetime import date

from portal import calendars
from portal.calendars import HouseCalendar

DRAWN_FIRM_DAYS = 30


def quarter_ends(year: int, calendar: HouseCalendar) -> list[date]:
    """Return the last Clearing Day of each quarter, which is always a Firm Day."""
    starts = [*(date(year, month, 1) for month in (4, 7, 10)), date(year + 1, 1, 1)]
    return [calendar.previous_clearing_day(each) for each in starts]


def other_clearing_days(year: int, calendar: HouseCalendar) -> list[date]:
    """Return a year's Clearing Days but for its quarter ends. The other Firm Days are drawn from these."""
    days = (date(year, 1, 1) + n * calendars.ONE_DAY for n in range(366))
    ends = quarter_ends(year, calendar)
    return [day for day in days if day.year == year and calendar.is_clearing_day(day) and day not in ends]
