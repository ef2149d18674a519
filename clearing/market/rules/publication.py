"""When each index's fixing comes out. An overnight rate for a day is published on the next one."""

from dataclasses import dataclass
from datetime import date, datetime, time

from clearing.products.rules.indices import Index
from portal import calendars


@dataclass(frozen=True)
class PublicationTime:
    """A publisher's usual time of day."""

    at: time
    zone: str


HOURS = {
    "USD-SOFR": PublicationTime(time(8, 0), "America/New_York"),
    "GBP-SONIA": PublicationTime(time(9, 0), calendars.LONDON),
    "EUR-ESTR": PublicationTime(time(8, 0), calendars.PARIS),
    "EUR-EURIBOR": PublicationTime(time(11, 0), calendars.PARIS),
    "JPY-TONA": PublicationTime(time(10, 0), "Asia/Tokyo"),
    "CHF-SARON": PublicationTime(time(18, 0), "Europe/Zurich"),
    "AUD-BBSW": PublicationTime(time(10, 30), "Australia/Sydney"),
}
# SARON is the one overnight rate that comes out on its own day.
_SAME_DAY = ("CHF-SARON",)


def fixing_centres(index: Index) -> tuple[str]:
    """Return the calendar of the days for which the index has a fixing."""
    return (index.fixing_calendar or index.calendar,)


def _lag_days(index: Index) -> int:
    return 1 if index.is_overnight and index.name not in _SAME_DAY else 0


def published_on(index: Index, fixing_day: date) -> date:
    """Return the day on which the fixing for `fixing_day` comes out."""
    return calendars.add_business_days(fixing_day, _lag_days(index), fixing_centres(index))


def last_published_before(index: Index, day: date) -> date:
    """Return the day of the newest fixing that came out on an earlier day than `day`."""
    return calendars.add_business_days(day, -1 - _lag_days(index), fixing_centres(index))


def last_published(index: Index, now: datetime) -> date:
    """Return the day of the newest fixing that is out at this moment."""
    hour = HOURS[index.name]
    today = calendars.local_date(now, hour.zone)
    if now >= calendars.at(today, hour.at, hour.zone):
        return last_published_before(index, today + calendars.ONE_DAY)
    return last_published_before(index, today)


def is_overdue(due_on: date, today: date, grace_days: int) -> bool:
    """Return whether a figure that should have come on `due_on` is now `grace_days` Business Days late."""
    return today >= calendars.add_business_days(due_on, grace_days, (calendars.TARGET,))
