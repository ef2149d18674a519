"""A leg's unadjusted dates: its roll day, its stubs, and the regular periods between them."""

import calendar
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from portal.calendars import EARLIEST, LATEST
from portal.reading.results import Unreadable

AT_MATURITY = "1T"  # FpML's name for a single period.
END_OF_MONTH = "EOM"
THIRD_WEDNESDAY = "IMM"
_YEARS = range(EARLIEST.year, LATEST.year + 1)


@dataclass(frozen=True)
class Rolls:
    """How a leg's periods repeat, and where its stubs are."""

    frequency: str
    roll_day: str = ""
    first_regular_date: date | None = None  # Where an initial stub ends.
    last_regular_date: date | None = None  # Where a final stub starts.


def months_in(frequency: str) -> int:
    """Return the number of months in a frequency such as `3M` or `1Y`."""
    return int(frequency[:-1]) * (12 if frequency.endswith("Y") else 1)


def roll(anchor: date, months: int, roll_day: str) -> date:
    """Return the roll date in the month that is `months` from that of `anchor`."""
    year, month = divmod(anchor.year * 12 + anchor.month - 1 + months, 12)
    first_weekday, length = calendar.monthrange(year, month + 1)
    if roll_day == THIRD_WEDNESDAY:
        return date(year, month + 1, 15 + (calendar.WEDNESDAY - first_weekday) % 7)
    return date(year, month + 1, length if roll_day == END_OF_MONTH else min(int(roll_day), length))


def _span(start: date, end: date) -> int:
    return (end.year - start.year) * 12 + end.month - start.month


def _day_of(day: date) -> str:
    return END_OF_MONTH if day.day == 31 else str(day.day)


def _is_regular(start: date, end: date, months: int, roll_day: str) -> bool:
    return _span(start, end) % months == 0 and all(roll(day, 0, roll_day) == day for day in (start, end))


def resolve(effective: date, maturity: date, stated: Rolls, stub: str) -> Rolls:
    """Complete what a trade states, in the one form that every way of stating the same dates comes to."""
    if stated.frequency == AT_MATURITY:
        return Rolls(AT_MATURITY)
    months = months_in(stated.frequency)
    start = stated.first_regular_date or effective
    end = stated.last_regular_date or maturity
    if not effective <= start <= end <= maturity:
        raise Unreadable(
            "The regular periods must lie between the effective date and the maturity date.", column="stub"
        )
    is_final = stub.endswith("final")
    likely = [_day_of(day) for day in ((start, end) if is_final else (end, start))]
    roll_day = stated.roll_day or next((day for day in likely if _is_regular(start, end, months, day)), likely[0])
    if not _is_regular(start, end, months, roll_day):
        is_final = is_final or (not stub and roll(end, 0, roll_day) != end)
        anchor = start if is_final else end
        stated_edge = stated.last_regular_date if is_final else stated.first_regular_date
        if stated_edge or roll(anchor, 0, roll_day) != anchor:
            raise Unreadable(
                f"{stated.frequency} periods that roll on day {roll_day} do not fit from {start} to {end}. "
                "Check the roll day and the stub.",
                column="roll_day",
            )
        if is_final:
            end = _stub_edge(start, end, months, roll_day, is_long=stub.startswith("long"))
        else:
            start = _stub_edge(end, start, -months, roll_day, is_long=stub.startswith("long"))
    # A stub of exactly one period is no stub.
    if _span(effective, start) == months and _is_regular(effective, start, months, roll_day):
        start = effective
    if _span(end, maturity) == months and _is_regular(end, maturity, months, roll_day):
        end = maturity
    rolls = Rolls(stated.frequency, roll_day, start if start > effective else None, end if end < maturity else None)
    edges = boundaries(effective, maturity, rolls)
    if len(edges) == 2:
        return Rolls(AT_MATURITY)
    if stub == "none" and (start > effective or end < maturity):
        raise Unreadable(
            f"{stated.frequency} periods do not fit from {effective} to {maturity} without a stub.", column="stub"
        )
    if roll_day == THIRD_WEDNESDAY:
        return rolls
    # Every June, the 30th and the month's end are the same roll.
    regular = [day for day in edges if start <= day <= end]
    latest_in_its_month = max(regular, key=lambda day: day.day)
    return replace(rolls, roll_day=_day_of(latest_in_its_month))


def _stub_edge(anchor: date, limit: date, step: int, roll_day: str, *, is_long: bool) -> date:
    """Return the furthest roll date from `anchor` that is short of `limit`, or for a long stub the one before."""
    periods = 0
    while (limit - roll(anchor, (periods + 1) * step, roll_day)).days * step > 0:
        periods += 1
    if is_long and periods:
        periods -= 1
    return roll(anchor, periods * step, roll_day)


@cache
def _every_roll(roll_day: str) -> list[date]:
    return [roll(date(_YEARS[0], 1, 1), months, roll_day) for months in range(12 * len(_YEARS))]


def boundaries(effective: date, maturity: date, rolls: Rolls) -> list[date]:
    """Return the unadjusted dates on which a leg's periods start and end, in order."""
    if rolls.frequency == AT_MATURITY:
        return [effective, maturity]
    start = rolls.first_regular_date or effective
    end = rolls.last_regular_date or maturity
    first = 12 * (start.year - _YEARS[0]) + start.month - 1
    regular = _every_roll(rolls.roll_day)[first : first + _span(start, end) + 1 : months_in(rolls.frequency)]
    return sorted({effective, *regular, maturity})
