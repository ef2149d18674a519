"""The holidays of each business centre."""

from dataclasses import dataclass
from datetime import date

from portal import calendars
from portal.models import HolidayChange


@dataclass(frozen=True)
class Holiday:
    """A weekday on which a centre is shut, or on which it was to be until the house removed the holiday."""

    centre: str
    is_holiday: bool
    changed_on: date | None  # Empty for one that Novate ships with.
    reason: str
    date: date


def in_year(centre: str, year: int) -> list[Holiday]:
    """Return a centre's weekday holidays in a year, together with those that an admin has removed."""
    days = {
        day: Holiday(centre, date=day, is_holiday=True, changed_on=None, reason="")
        for day in calendars.holidays(centre)
        if day.year == year
    }
    for change in HolidayChange.objects.filter(centre=centre, date__year=year):
        days[change.date] = Holiday(centre, change.is_holiday, change.made_on, change.reason, change.date)
    return [days[day] for day in sorted(days)]
