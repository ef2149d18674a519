"""What a report is. Its files, its times, its preview and its entry in the manual all come from this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import IO, Any

from clearing.margin.models import Run
from clearing.margin.selectors import account_margins as account_margin_selectors
from portal import calendars
from portal.calendars import HouseCalendar
from portal.models import Account, SpecialDay

Row = Mapping[str, Any]
SERVICES = ("RATES", "CDS", "FX")
END_OF_DAY = time(19, 45)


@dataclass(frozen=True)
class Days:
    """The days on which a report is published, and how the catalogue words them."""

    title: str
    includes: Callable[[HouseCalendar, date], bool]


BUSINESS_DAYS = Days("Business Days", HouseCalendar.is_business_day)
CLEARING_DAYS = Days("Clearing Days", HouseCalendar.is_clearing_day)


def monthly(number: int, of: Days = CLEARING_DAYS) -> Days:
    """Return the days that are the first, second or later such day of their month."""

    def includes(calendar: HouseCalendar, day: date) -> bool:
        so_far = sum(of.includes(calendar, day.replace(day=each)) for each in range(1, day.day + 1))
        return so_far == number and of.includes(calendar, day)

    return Days(f"{of.title[:-1]} {number} of a month", includes)


def at(*times: str) -> tuple[time, ...]:
    """Return these times of day, given as `HH:MM`, in order."""
    return tuple(sorted(map(time.fromisoformat, times)))


@dataclass
class Occasion:
    """One moment's reports, for some members. What several of them need is worked out once."""

    day: date
    now: datetime
    members: Sequence[int]
    first_as_of: datetime | None = None  # Of a correction: its first version's, whose period it keeps.
    previous: datetime | None = None  # Of a scheduled extract: when the last was made, or now if none was.
    extract_number: int | None = None  # Of a scheduled extract: its id.

    @cached_property
    def calendar(self) -> HouseCalendar:
        return SpecialDay.calendar()

    @cached_property
    def accounts(self) -> list[Account]:
        return list(account_margin_selectors.accounts().filter(member__in=self.members))

    @cached_property
    def account_margins(self) -> list[account_margin_selectors.AccountMargin]:
        """Return each account's requirement and collateral as they stand."""
        return account_margin_selectors.for_accounts(self.accounts, calendars.local_date(self.now))

    @cached_property
    def run(self) -> Run | None:
        """Return the last margin run by this moment."""
        return Run.objects.filter(at__lte=self.now).order_by("pk").last()

    @property
    def midnight(self) -> datetime:
        return calendars.at(self.day, time.min)

    @property
    def last_month(self) -> tuple[date, date]:
        """Return the first and the last day of the month before."""
        last = self.day.replace(day=1) - calendars.ONE_DAY
        return last.replace(day=1), last

    @property
    def until(self) -> datetime:
        """Return the end of the period that `since` begins."""
        return self.first_as_of or self.now

    def since(self, times: Sequence[time]) -> datetime:
        """Return the last of these times, on a Business Day, before this occasion.

        What happened at that very instant came after its report.
        """
        days = (calendars.local_date(self.until) - timedelta(days=back) for back in range(10))
        business_days = filter(self.calendar.is_business_day, days)
        moments = (calendars.at(day, each) for day in business_days for each in times)
        return max(each for each in moments if each < self.until)


@dataclass(frozen=True)
class Report:
    """One report of the catalogue: its columns, where its rows come from, and when and for whom it is published."""

    slug: str
    name: str
    about: str
    columns: Sequence[str]
    # A row goes to its `member_id`, or with none to everyone. A large report is given one member at a time.
    rows: Callable[[Occasion], Iterable[Row]]
    times: Sequence[time] = ()
    days: Days = BUSINESS_DAYS
    otherwise: str = ""  # When else it is published.
    services: Sequence[str] = SERVICES
    is_large: bool = False
    is_for_house: bool = False
    only_with_rows: bool = False
    # If not, it shows things as they are when it is made, and so only the latest can be corrected.
    looks_back: bool = False
    # Writes the CSV's rows faster than `rows` would give them, and counts them.
    copy: Callable[[Occasion, IO[bytes]], int] | None = None
    # What it holds, in a few plain words. `name` is the rule book's.
    title: str = ""

    @property
    def has_end_of_day(self) -> bool:
        """Return whether it is one of the end-of-day set."""
        return END_OF_DAY in self.times

    def is_end_of_day(self, occasion: Occasion) -> bool:
        """Return whether this occasion gives its end-of-day file."""
        return self.has_end_of_day and occasion.now == calendars.at(occasion.day, END_OF_DAY)

    @property
    def when(self) -> str:
        """Return when it is published, in words."""
        clock_times = ", ".join(f"{each:%H:%M}" for each in self.times)
        times = f"{clock_times}, on {self.days.title}" if self.times else ""
        return "; ".join(filter(None, [times, self.otherwise]))
