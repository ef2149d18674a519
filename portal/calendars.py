"""Which days are open: in the world's business centres, and at the house."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

import QuantLib as ql

PARIS = "Europe/Paris"
LONDON = "Europe/London"
TARGET = "EUTA"
WEEKDAYS = "WEEKDAYS"  # No centre: a calendar with no holidays, which models use and contracts do not.
ONE_DAY = timedelta(days=1)
# Well inside QuantLib's range, so that rolling a date never leaves it.
EARLIEST, LATEST = date(1950, 1, 1), date(2150, 12, 31)

# By FpML business centre code.
CENTRES: dict[str, Callable[[], ql.Calendar]] = {
    "AUSY": ql.Australia,
    "BRSP": ql.Brazil,
    "CATO": ql.Canada,
    "CHZU": ql.Switzerland,
    "CZPR": ql.CzechRepublic,
    "DEFR": lambda: ql.Germany(ql.Germany.Settlement),
    "DKCO": ql.Denmark,
    "EUTA": ql.TARGET,
    "FRPA": ql.France,
    "GBLO": ql.UnitedKingdom,
    "HUBU": ql.Hungary,
    "JPTO": ql.Japan,
    "MXMC": ql.Mexico,
    "NOOS": ql.Norway,
    "NZAU": lambda: ql.NewZealand(ql.NewZealand.Auckland),
    "NZWE": ql.NewZealand,
    "PLWA": ql.Poland,
    "SEST": ql.Sweden,
    "USGS": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
    "USNY": lambda: ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "ZAJO": ql.SouthAfrica,
}


def _calendar(centre: str) -> ql.Calendar:
    return ql.WeekendsOnly() if centre == WEEKDAYS else CENTRES[centre]()


@cache
def holidays(centre: str) -> frozenset[date]:
    """Those on weekdays."""
    span = (ql.Date.from_date(EARLIEST - timedelta(days=366)), ql.Date.from_date(LATEST + timedelta(days=3660)))
    return frozenset(day.to_date() for day in _calendar(centre).holidayList(*span))


@lru_cache(maxsize=500_000)
def is_open(day: date, centres: tuple[str, ...]) -> bool:
    return day.weekday() < 5 and not any(day in holidays(centre) for centre in centres)


def add_business_days(day: date, days: int, centres: tuple[str, ...]) -> date:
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
    return moment.astimezone(ZoneInfo(zone)).date()


def at(day: date, wall_clock: time, zone: str = PARIS) -> datetime:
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
    """The date in Paris, or the next Business Day when that is not one."""
    return adjust(local_date(moment), "FOLLOWING", (TARGET,))
