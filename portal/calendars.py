"""Which days are open: in the world's business centres, and at the house.

An admin can add or remove a centre's holiday, and each change makes a new `Edition` of the holidays. Every function
here answers by the edition in force. That is the shipped one until a request, a job or a command calls `adopt`.
So whatever remembers a result that depends on holidays must do so with `cached`, which keeps editions apart.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache, wraps
from inspect import isfunction
from typing import Any, ParamSpec, TypeVar
from zoneinfo import ZoneInfo

from portal.centres import CENTRES as CENTRES
from portal.centres import shipped_holidays, uncorrected_holidays

PARIS = "Europe/Paris"
LONDON = "Europe/London"
TARGET = "EUTA"
WEEKDAYS = "WEEKDAYS"  # No centre: a calendar with no holidays, which models use and contracts do not.
ONE_DAY = timedelta(days=1)
# Well inside QuantLib's range, so that rolling a date never leaves it.
EARLIEST = date(1950, 1, 1)
LATEST = date(2150, 12, 31)

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Change:
    """An admin's adding or removing of one holiday."""

    centre: str
    day: date
    is_holiday: bool
    made_on: date


@dataclass(frozen=True, eq=False)
class Edition:
    """Every centre's holidays after some changes. Get one from `edition`, so that equal ones share their caches."""

    changes: tuple[Change, ...] = ()
    is_corrected: bool = True

    def before(self, position: int) -> "Edition":
        """Return the edition to which the change at this position was made."""
        return edition(self.changes[:position])


@cache
def edition(changes: tuple[Change, ...]) -> Edition:
    """Return the edition of the holidays that these changes make."""
    return Edition(changes)


SHIPPED = edition(())
# Margin runs that were stored before Novate corrected QuantLib's holidays are still explained by this.
UNCORRECTED = Edition(is_corrected=False)
_in_force: ContextVar[Edition] = ContextVar("holidays", default=SHIPPED)


def in_force() -> Edition:
    """Return the edition of the holidays that this thread works by."""
    return _in_force.get()


def adopt(latest: Edition) -> None:
    """Put an edition in force in this thread, from now on."""
    _in_force.set(latest)


@contextmanager
def using(chosen: Edition) -> Iterator[None]:
    """Put an edition in force for a block."""
    token = _in_force.set(chosen)
    try:
        yield
    finally:
        _in_force.reset(token)


def cached(maxsize: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Remember a function's results as `lru_cache` does, but apart for each edition."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @lru_cache(maxsize)
        def remembered(_: Edition, /, *args: Any, **kwargs: Any) -> T:
            return function(*args, **kwargs)

        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            return remembered(_in_force.get(), *args, **kwargs)  # type: ignore[arg-type]

        return call

    return decorate


def pinned(edition_of: Callable[[Any], Edition]) -> Callable[[type[T]], type[T]]:
    """Make every method of a class work by its instance's own edition, whichever is in force when it is called."""

    def pin(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def call(instance: Any, *args: Any, **kwargs: Any) -> Any:
            own = edition_of(instance)
            if own is _in_force.get():
                return method(instance, *args, **kwargs)
            with using(own):
                return method(instance, *args, **kwargs)

        return call

    def decorate(cls: type[T]) -> type[T]:
        for name, member in list(vars(cls).items()):
            if isfunction(member) and not name.startswith("__"):
                setattr(cls, name, pin(member))
        return cls

    return decorate


@lru_cache(maxsize=1024)
def _holidays(chosen: Edition, centres: tuple[str, ...]) -> frozenset[date]:
    """Return the weekdays on which any of the centres is shut."""
    shut: set[date] = set()
    for centre in set(centres) - {WEEKDAYS}:
        own = set(shipped_holidays(centre) if chosen.is_corrected else uncorrected_holidays(centre))
        for change in chosen.changes:
            if change.centre == centre and change.is_holiday:
                own.add(change.day)
            elif change.centre == centre:
                own.discard(change.day)
        shut |= own
    return frozenset(shut)


def holidays(centre: str) -> frozenset[date]:
    """Return the centre's holidays that fall on weekdays."""
    return _holidays(_in_force.get(), (centre,))


def is_open(day: date, centres: tuple[str, ...]) -> bool:
    """Return whether the day is a weekday on which none of these centres has a holiday."""
    return day.weekday() < 5 and day not in _holidays(_in_force.get(), centres)


def add_business_days(day: date, days: int, centres: tuple[str, ...]) -> date:
    """Return the day that is so many open days later, or earlier if the number is negative."""
    step = ONE_DAY if days > 0 else -ONE_DAY
    for _ in range(abs(days)):
        day += step
        while not is_open(day, centres):
            day += step
    return day


def adjust(day: date, convention: str, centres: tuple[str, ...]) -> date:
    """Move `day` to an open one by an FpML business day convention."""
    if convention == "NONE" or is_open(day, centres):
        return day
    direction = 1 if convention.endswith("FOLLOWING") else -1
    moved = add_business_days(day, direction, centres)
    if convention.startswith("MOD") and moved.month != day.month:
        return add_business_days(day, -direction, centres)
    return moved


def local_date(moment: datetime, zone: str = PARIS) -> date:
    """Return the date of a moment in a zone, which is Paris unless another is named."""
    return moment.astimezone(ZoneInfo(zone)).date()


def in_paris(moment: datetime) -> datetime:
    return moment.astimezone(ZoneInfo(PARIS))


def local_time(moment: datetime, zone: str = PARIS) -> time:
    return moment.astimezone(ZoneInfo(zone)).time()


def at(day: date, wall_clock: time, zone: str = PARIS) -> datetime:
    """Return the moment at which a zone's clocks show this time on this day."""
    return datetime.combine(day, wall_clock, ZoneInfo(zone))


@dataclass(frozen=True)
class HouseCalendar:
    """Business Days are TARGET's. An admin can take the clearing, or just the real-time session, out of one."""

    no_clearing: frozenset[date] = frozenset()
    no_session: frozenset[date] = frozenset()

    def is_business_day(self, day: date) -> bool:
        return is_open(day, (TARGET,))

    def is_clearing_day(self, day: date) -> bool:
        return self.is_business_day(day) and day not in self.no_clearing

    def has_session(self, day: date) -> bool:
        return self.is_clearing_day(day) and day not in self.no_session

    def has_intraday_calls(self, day: date) -> bool:
        """Every Business Day has them, but for a Clearing Day with no real-time session."""
        return self.is_business_day(day) and day not in self.no_session

    def next_clearing_day(self, after: date) -> date:
        return self._search(after, ONE_DAY)

    def previous_clearing_day(self, before: date) -> date:
        return self._search(before, -ONE_DAY)

    def day_for(self, received: datetime, cut_off: time, zone: str = PARIS) -> date:
        """The first Clearing Day whose cut-off `received` does not miss. The cut-off itself is in time."""
        day = local_date(received, zone)
        if self.is_clearing_day(day) and received <= at(day, cut_off, zone):
            return day
        return self.next_clearing_day(day)

    def next_close(self, now: datetime, close: time) -> datetime:
        """The first close of a Clearing Day that is still to come."""
        return at(self.day_for(now + timedelta(microseconds=1), close), close)

    def next_session_close(self, now: datetime, close: time) -> datetime:
        """The same, of a day on which members can still answer."""
        found = self.next_close(now, close)
        return found if self.has_session(local_date(found)) else self.next_session_close(found, close)

    def _search(self, day: date, step: timedelta) -> date:
        day += step
        while not self.is_clearing_day(day):
            day += step
        return day


def business_date(moment: datetime) -> date:
    """Return the date in Paris, or the next Business Day when that is not one."""
    return adjust(local_date(moment), "FOLLOWING", (TARGET,))
