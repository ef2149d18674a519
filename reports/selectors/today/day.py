"""The clearing day on Today: its main steps, and the next of each cut-off."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time

from clearing.compression.rules.schedule import ELECTION_CUT_OFF
from clearing.compression.selectors import orders
from collateral.models import Asset
from collateral.rules import deadlines
from portal import calendars, timeline, timetable, words
from portal.calendars import HouseCalendar
from portal.models import Extension, Service, SpecialDay
from portal.timeline import Milestone


@dataclass(frozen=True)
class ClearingDay:
    """One Business Day, with its main steps in order."""

    day: date
    milestones: list[Milestone]


def clearing_day(now: datetime) -> ClearingDay:
    """Return the main steps of today, or of the next Business Day if the house is shut."""
    calendar = SpecialDay.calendar()
    day = calendars.adjust(calendars.local_date(now), "FOLLOWING", (calendars.TARGET,))
    steps = [(calendars.at(day, timetable.MARGIN_RUN), "Margin run")]
    steps += _calls_on(day, calendar)
    steps.append((calendars.at(day, deadlines.MORNING_DEADLINE), "Calls due"))
    cut_offs = Asset.objects.filter(is_eligible=True).order_by("cut_off")
    if earliest := cut_offs.first():
        steps.append((earliest.cut_off_on(day), "Collateral cut-off"))
    if calendar.is_clearing_day(day):
        morning = calendars.at(day, time.min)
        for service in Service.objects.filter(code="CDS"):
            cut_off = orders.window_at(service, max(now, morning)).next_cut_off(morning, calendar)
            steps.append((cut_off, "CDS compression"))
        steps.append((calendars.at(day, timetable.CLOSE), "Close"))
    return ClearingDay(day, timeline.milestones(sorted(steps), now))


def next_cut_offs(now: datetime) -> list[tuple[datetime, str]]:
    """Return the next deadline for each kind of work, with what it is for, the soonest first."""
    calendar = SpecialDay.calendar()
    cash = defaultdict(list)
    compression = defaultdict(list)
    extended_until = Extension.today(Extension.What.COLLATERAL, now)
    for asset in Asset.objects.filter(is_eligible=True):
        cash[asset.next_cut_off(now, extended_until)].append(asset.code if asset.is_cash else "securities")
    for service in Service.objects.all():
        compression[orders.window_at(service, now).next_cut_off(now, calendar)].append(service.code)
    cut_offs = [(due, f"{words.listed(sorted(set(codes)), 'and')}, for value that day") for due, codes in cash.items()]
    cut_offs += [(due, f"{words.listed(codes, 'and')} compression orders") for due, codes in compression.items()]
    election_day = calendar.day_for(now, ELECTION_CUT_OFF)
    cut_offs.append((calendars.at(election_day, ELECTION_CUT_OFF), "Elections for the next Clearing Day"))
    cut_offs.append((calendar.next_close(now, timetable.CLOSE), "Close: affirm, take up and allocate"))
    cut_offs.append(_next_call(now, calendar))
    return sorted(cut_offs)


def _calls_on(day: date, calendar: HouseCalendar) -> list[tuple[datetime, str]]:
    """Return the time and title of each margin call that is held on a day."""
    held = []
    for name, (title, at) in timetable.CALLS.items():
        is_held = calendar.is_business_day(day) if name == "morning" else calendar.has_intraday_calls(day)
        if is_held:
            held.append((calendars.at(day, at), title))
    return held


def _next_call(now: datetime, calendar: HouseCalendar) -> tuple[datetime, str]:
    day = calendars.local_date(now)
    while True:
        for at, title in _calls_on(day, calendar):
            if at > now:
                return at, title
        day += calendars.ONE_DAY
