"""When an instruction takes value."""

from datetime import date, datetime, time

from portal import calendars


def earliest_value_date(now: datetime, cut_off: time, centre: str) -> date:
    """Today until the cut-off, if both the house and the currency's centre are open; else the next such day."""
    centres = (calendars.TARGET, centre)
    today = calendars.local_date(now)
    if calendars.is_open(today, centres) and now <= calendars.at(today, cut_off):
        return today
    return calendars.add_business_days(today, 1, centres)


def settles_on(day: date, centre: str) -> bool:
    return calendars.is_open(day, (calendars.TARGET, centre))
