"""A cycle's deadlines. Its days are Clearing Days, so a holiday puts the rest of it back."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from portal import calendars
from portal.calendars import HouseCalendar

CHOOSE_BY = time(17, 0)
REMOVE_BY = time(11, 0)


@dataclass(frozen=True)
class Schedule:
    """These are the moments of one cycle, in order. In a daily cycle the first five are all the close of its day."""

    start_at: datetime
    choose_by: datetime
    match_at: datetime
    remove_by: datetime
    irrevocable_at: datetime
    pre_register_at: datetime
    call_at: datetime
    novate_at: datetime


def first_day_of_week(day: date, calendar: HouseCalendar) -> date:
    """Return the first Clearing Day of this day's week."""
    return calendar.next_clearing_day(day - timedelta(days=day.weekday() + 1))


def deadlines(start: date, calendar: HouseCalendar, step_times: Mapping[str, time], *, is_weekly: bool) -> Schedule:
    """Return a cycle's deadlines, given the time of day of each of backloading's steps in the timetable."""
    days = [calendar.next_clearing_day(start - calendars.ONE_DAY)]
    for _ in range(3 if is_weekly else 1):
        days.append(calendar.next_clearing_day(days[-1]))

    def at(day: int, step: str) -> datetime:
        return calendars.at(days[day], step_times[step])

    last_morning = (at(-1, "pre_register"), at(-1, "call_margin"), at(-1, "novate"))
    if not is_weekly:
        close = at(0, "confirm_day")
        return Schedule(close, close, close, close, close, *last_morning)
    choose_by = calendars.at(days[1], CHOOSE_BY)
    remove_by = calendars.at(days[2], REMOVE_BY)
    return Schedule(at(0, "start_week"), choose_by, at(2, "match"), remove_by, at(2, "confirm_week"), *last_morning)


def timeline_entries(schedule: Schedule, *, is_weekly: bool) -> list[tuple[datetime, str]]:
    """Return each moment of a cycle, with what happens then."""
    first = [(schedule.irrevocable_at, "Take-up and removal close, and what is left is irrevocable")]
    if is_weekly:
        first = [
            (schedule.start_at, "Each member gets its Clearing Eligibility Report"),
            (schedule.choose_by, "Members return it with what they want cleared"),
            (schedule.match_at, "Both sides are matched, and margin is simulated"),
            (schedule.remove_by, "Removal by both members, and reports of errors, close"),
            (schedule.irrevocable_at, "It is irrevocable, unless the house has cancelled it"),
        ]
    return [
        *first,
        (schedule.pre_register_at, "Pre-registration"),
        (schedule.call_at, "Any margin that it needs is called with the Morning Call"),
        (schedule.novate_at, "Novation"),
    ]
