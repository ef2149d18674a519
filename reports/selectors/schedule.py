"""When reports are due, and which are late."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache, partial

from django.db.models import Min

from portal import calendars, words
from portal.calendars import HouseCalendar
from portal.models import SpecialDay
from portal.timetable import Step
from reports.catalogue import CATALOGUE
from reports.catalogue.declarations import SERVICES, Report
from reports.models import PublishedReport
from reports.selectors import recipients

EXTRACTS = time(20, 15)
GRACE = timedelta(minutes=5)
LOOK_BACK = timedelta(days=4)


def due_reports(day: date, at: time, calendar: HouseCalendar) -> list[Report]:
    """Return the reports that are published at this time on this day."""
    return [each for each in CATALOGUE.values() if at in each.times and each.days.includes(calendar, day)]


def _has_reports(at: time, calendar: HouseCalendar, day: date) -> bool:
    return bool(due_reports(day, at, calendar))


def timetable_steps() -> Iterator[Step]:
    """Yield a step of the timetable for each time at which reports are published, and one for extracts."""
    for at in sorted({at for each in CATALOGUE.values() for at in each.times}):
        names = dict.fromkeys(each.title for each in CATALOGUE.values() if at in each.times)
        yield Step(
            f"reports-{at:%H%M}",
            f"Publishing: {words.listed(names, 'and', most=2)}",
            at,
            "reports.tasks.publish_due",
            partial(_has_reports, at),
            by_member=False,
            arguments={"at": str(at)},
            is_last=True,
        )
    yield Step(
        "reports-extracts",
        "Publishing: scheduled extracts",
        EXTRACTS,
        "reports.tasks.publish_extracts",
        HouseCalendar.is_business_day,
        by_member=False,
        is_last=True,
    )


@dataclass(frozen=True)
class LateReport:
    """A report that was due, and the number of members that still lack it."""

    name: str
    due_at: datetime
    missing: int
    title: str = ""


def first_reports(
    earliest: Iterable[tuple[int | None, str, datetime]], services: Sequence[str]
) -> dict[int | None, datetime]:
    """Return when each member first had a report that shows it to be in one of these services.

    For the house, under None, that is the time of anybody's first report.
    """
    started: dict[int | None, datetime] = {}
    for member_id, slug, as_of in sorted(earliest, key=lambda each: each[2]):
        if slug in CATALOGUE and not CATALOGUE[slug].times:
            continue  # The timetable does not publish it, so it says nothing of when that began.
        started.setdefault(None, as_of)
        its_services = CATALOGUE[slug].services if slug in CATALOGUE else SERVICES
        if set(its_services) <= set(services):
            started.setdefault(member_id, as_of)
    return started


def _recently_due(now: datetime, calendar: HouseCalendar) -> Iterator[tuple[Report, datetime]]:
    """Yield each report that should be out by now, with the time that it was due."""
    for days_back in range(LOOK_BACK.days):
        day = calendars.local_date(now) - timedelta(days=days_back)
        for report in CATALOGUE.values():
            if report.only_with_rows or not report.days.includes(calendar, day):
                continue
            for at in report.times:
                due_at = calendars.at(day, at)
                if due_at + GRACE <= now:
                    yield report, due_at


def late_reports(now: datetime) -> list[LateReport]:
    """Return the reports of the last four days that are missing, for members that had such reports by then."""
    recent = PublishedReport.objects.filter(as_of__gte=now - LOOK_BACK)
    earliest = list(recent.values_list("member", "slug").annotate(Min("as_of")))
    if not earliest:
        return []
    calendar = SpecialDay.calendar()
    starts = cache(partial(first_reports, earliest))
    everyone = recipients.services_by_member()
    published = defaultdict(set)
    for slug, as_of, member_id in recent.values_list("slug", "as_of", "member"):
        published[slug, as_of].add(member_id)
    found = []
    for report, due_at in _recently_due(now, calendar):
        started = starts(tuple(report.services))
        expected = {each for each in recipients.recipients_of(report, everyone) if started.get(each, now) <= due_at}
        if missing := expected - published[report.slug, due_at]:
            found.append(LateReport(report.name, due_at, len(missing), report.title))
    return sorted(found, key=lambda each: each.due_at)
