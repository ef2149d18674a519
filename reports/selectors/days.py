"""Where one business date's reports stand: what is out, what is late, and what is still to come."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from enum import StrEnum
from functools import cache, partial

from django.db.models import Max, Min, QuerySet

from portal import access, calendars
from portal.models import Member, SpecialDay, User
from portal.timeline import Stage
from reports.catalogue import CATALOGUE
from reports.catalogue.declarations import END_OF_DAY, Report
from reports.models import PublishedReport
from reports.selectors import recipients, schedule

LAST_PART = "End of day"
# The parts of the day, each with the time by which its reports are out.
PARTS = {
    "Morning": time(10, 0),
    "First Intraday Call": time(12, 0),
    "Second Intraday Call": time(16, 0),
    LAST_PART: END_OF_DAY,
}


class EndOfDay(StrEnum):
    """Where a day's end-of-day set stands."""

    COMPLETE = "complete"
    TO_COME = "to_come"
    INCOMPLETE = "incomplete"
    NONE = "none"


@dataclass(frozen=True)
class Awaited:
    """A run of a report that the timetable has, and that is not out. It is the house's own if it has no member."""

    report: Report
    member: Member | None
    due_at: datetime

    @property
    def is_end_of_day(self) -> bool:
        return calendars.local_time(self.due_at) == END_OF_DAY


@dataclass(frozen=True)
class ReportDay:
    """One business date's reports, of one member or of the whole house."""

    day: date
    member: Member | None
    members: list[Member]
    published: list[tuple[int | None, bool]]  # Each file's member, and whether it is an end-of-day file.
    to_come: list[Awaited]  # Soonest first.
    late: list[Awaited]

    @property
    def files(self) -> int:
        return len(self.published)

    @property
    def end_of_day_at(self) -> datetime:
        return calendars.at(self.day, END_OF_DAY)

    @property
    def end_of_day(self) -> EndOfDay:
        if any(each.is_end_of_day for each in self.late):
            return EndOfDay.INCOMPLETE
        if any(each.is_end_of_day for each in self.to_come):
            return EndOfDay.TO_COME
        return EndOfDay.COMPLETE if any(is_end for _, is_end in self.published) else EndOfDay.NONE

    @property
    def next_due(self) -> list[Awaited]:
        """Return the runs that come next, all of which are due at one time."""
        return [each for each in self.to_come if each.due_at == self.to_come[0].due_at]

    def by_member(self) -> list["ReportDay"]:
        """Return the same day for each of its members alone."""
        return [
            ReportDay(
                self.day,
                member,
                [member],
                [each for each in self.published if each[0] == member.pk],
                [each for each in self.to_come if each.member == member],
                [each for each in self.late if each.member == member],
            )
            for member in self.members
        ]

    def stages(self) -> list[Stage]:
        """Return the parts of the day as a guided path. A day with no end-of-day set has none."""
        if self.end_of_day == EndOfDay.NONE:
            return []
        late = Counter(_part_of(each) for each in self.late)
        to_come = Counter(_part_of(each) for each in self.to_come)
        current = next((title for title in PARTS if to_come[title]), None)
        stages = []
        for title, until in PARTS.items():
            due_at = calendars.at(self.day, until)
            if late[title]:
                stages.append(Stage(title, "failed", f"{late[title]} late", due_at))
            elif title == current:
                stages.append(Stage(title, "next", "the house", due_at))
            else:
                stages.append(Stage(title, "later" if to_come[title] else "done", at=due_at))
        return stages


def _part_of(awaited: Awaited) -> str | None:
    """Return the part of the day that a run belongs to. The last part is the end-of-day set alone."""
    due = calendars.local_time(awaited.due_at)
    part = next((title for title, until in PARTS.items() if due <= until), None)
    return None if part == LAST_PART and not awaited.is_end_of_day else part


def members_offered(reader: User) -> QuerySet[Member]:
    """Return the members whose reports the reader may see."""
    return access.visible(Member.objects.filter(is_house=False), reader).order_by("code")


def neighbours(day: ReportDay, reader: User) -> tuple[date | None, date | None]:
    """Return the nearest dates before and after this one that have reports."""
    own = _reports(reader, day.member)
    before = own.filter(business_date__lt=day.day).aggregate(day=Max("business_date"))["day"]
    after = own.filter(business_date__gt=day.day).aggregate(day=Min("business_date"))["day"]
    return before, after


def _reports(reader: User, member: Member | None) -> QuerySet[PublishedReport]:
    own = access.visible(PublishedReport.objects.all(), reader)
    return own.filter(member=member) if member else own


def for_reader(reader: User, now: datetime, day: date | None = None, member_code: str = "") -> ReportDay:
    """Return where a day's reports stand. With no day, it is the latest that has any.

    A member's user gets its own member's. Staff get those of the member with this code, or else the whole house's.
    """
    offered = members_offered(reader)
    if member_code and reader.is_house_staff:
        members = [access.find(offered, reader, code=member_code.upper())]
    else:
        members = list(offered)
    is_whole_house = reader.is_house_staff and not member_code
    member = members[0] if members and not is_whole_house else None
    own = _reports(reader, member)
    today = calendars.local_date(now)
    day = day or own.filter(business_date__lte=today).aggregate(day=Max("business_date"))["day"] or today
    files = list(own.filter(business_date=day).values_list("member", "slug", "as_of", "is_end_of_day"))
    is_in_range = calendars.EARLIEST < day <= today + schedule.LOOK_BACK
    awaited = list(_not_out(_timetabled(day, members, is_whole_house), files)) if is_in_range else []
    awaited.sort(key=lambda each: each.due_at)
    overdue = [each for each in awaited if each.due_at + schedule.GRACE <= now]
    return ReportDay(
        day,
        member,
        members,
        published=[(member_id, is_end_of_day) for member_id, _, _, is_end_of_day in files],
        to_come=[each for each in awaited if each.due_at + schedule.GRACE > now],
        late=_owed(overdue, own, day) if overdue else [],
    )


def _timetabled(day: date, members: Sequence[Member], with_the_house: bool) -> Iterator[Awaited]:
    """Yield each run that the timetable has for these members on this day."""
    calendar = SpecialDay.calendar()
    by_id: dict[int | None, Member | None] = {member.pk: member for member in members}
    if with_the_house:
        by_id[None] = None
    everyone = recipients.services_by_member()
    for report in CATALOGUE.values():
        if report.only_with_rows or not report.days.includes(calendar, day):
            continue
        due_times = [calendars.at(day, at) for at in report.times]
        for member_id in recipients.recipients_of(report, everyone):
            if member_id in by_id:
                yield from (Awaited(report, by_id[member_id], due_at) for due_at in due_times)


def _not_out(runs: Iterable[Awaited], files: Sequence[tuple[int | None, str, datetime, bool]]) -> Iterator[Awaited]:
    """Yield the runs that are not among the files. A later file stands in for any run but the end-of-day one."""
    latest: dict[tuple[int | None, str], datetime] = {}
    closed = set()
    for member_id, slug, as_of, is_end_of_day in files:
        latest[member_id, slug] = max(as_of, latest.get((member_id, slug), as_of))
        if is_end_of_day:
            closed.add((member_id, slug))
    for run in runs:
        key = (run.member.pk if run.member else None, run.report.slug)
        is_out = key in closed if run.is_end_of_day else key in latest and latest[key] >= run.due_at
        if not is_out:
            yield run


def _owed(overdue: Sequence[Awaited], own: QuerySet[PublishedReport], day: date) -> list[Awaited]:
    """Return the overdue runs of members that had such reports by then. One that joined later is owed none."""
    recent = own.filter(business_date__range=(day - schedule.LOOK_BACK, day))
    earliest = list(recent.values_list("member", "slug").annotate(Min("as_of")))
    starts = cache(partial(schedule.first_reports, earliest))
    owed = []
    for run in overdue:
        started = starts(tuple(run.report.services)).get(run.member.pk if run.member else None)
        if started and started <= run.due_at:
            owed.append(run)
    return owed
