"""When compression runs: the days of an election, and the window in which a service takes orders."""

from dataclasses import dataclass
from datetime import date, datetime, time

from portal import calendars
from portal.calendars import HouseCalendar

ELECTION_CUT_OFF = time(19, 0)
WEDNESDAY = 2


def election_effective_from(received: datetime, calendar: HouseCalendar) -> date:
    """Return the day from which an election applies.

    One received by 19:00 on a Clearing Day applies from the next. A later one counts as received on that next day.
    """
    return calendar.next_clearing_day(calendar.day_for(received, ELECTION_CUT_OFF))


def runs_on(frequency: str, day: date, calendar: HouseCalendar) -> bool:
    """Return whether a run of this frequency falls on the day. A weekly one skips a Wednesday that is closed."""
    if not calendar.is_clearing_day(day):
        return False
    return frequency == "daily" or (frequency == "weekly" and day.weekday() == WEDNESDAY)


def next_run(frequency: str, start: date, calendar: HouseCalendar) -> date | None:
    """Return the first day from `start` on which a run of this frequency falls, or None if it is off."""
    if frequency == "off":
        return None
    while not runs_on(frequency, start, calendar):
        start += calendars.ONE_DAY
    return start


@dataclass(frozen=True)
class Window:
    """The hours in which a service takes orders. With an opening time they run at once; without, at the cut-off."""

    opens: time | None
    cut_off: time
    zone: str
    extended_until: datetime | None = None  # One day's later cut-off.

    def cut_off_on(self, day: date) -> datetime:
        """Return the cut-off of this day, with any extension."""
        usual = calendars.at(day, self.cut_off, self.zone)
        if self.extended_until and calendars.local_date(self.extended_until, self.zone) == day:
            return max(usual, self.extended_until.astimezone(usual.tzinfo))
        return usual

    def day_for(self, received: datetime, calendar: HouseCalendar) -> date:
        """Return the first Clearing Day whose cut-off an order received then does not miss."""
        todays = self.cut_off_on(calendars.local_date(received, self.zone))
        return calendar.day_for(received, todays.time(), self.zone)

    def next_cut_off(self, received: datetime, calendar: HouseCalendar) -> datetime:
        """Return the first cut-off that an order received then does not miss."""
        return self.cut_off_on(self.day_for(received, calendar))

    def runs_at(self, received: datetime, calendar: HouseCalendar) -> datetime | None:
        """Return when an order to net that is received then will run, or None if it has no effect."""
        day = self.day_for(received, calendar)
        if self.opens is None:
            return self.cut_off_on(day)
        return received if received >= calendars.at(day, self.opens, self.zone) else None

    def blends_at(self, received: datetime, calendar: HouseCalendar) -> datetime:
        """Return when an order to blend that is received then will run: at the first Wednesday's cut-off."""
        day = next_run("weekly", self.day_for(received, calendar), calendar)
        return self.cut_off_on(day or date.max)

    def next_opening(self, received: datetime, calendar: HouseCalendar) -> datetime:
        """Return when the window opens on the first day whose cut-off has not passed."""
        return calendars.at(self.day_for(received, calendar), self.opens or time.min, self.zone)
