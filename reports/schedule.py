"""When reports are due, and which are late."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from django.db.models import Min

from portal import calendars, words
from portal.calendars import HouseCalendar
from portal.models import SpecialDay
from portal.timetable import Step
from reports import publishing
from reports.catalogue import CATALOGUE
from reports.declaring import Report
from reports.models import PublishedReport

EXTRACTS = time(20, 15)
GRACE, LOOK_BACK = timedelta(minutes=5), timedelta(days=4)


def due(day: date, at: time, calendar: HouseCalendar) -> list[Report]:
    return [each for each in CATALOGUE.values() if at in each.times and each.days.includes(calendar, day)]


def steps() -> Iterator[Step]:
    for at in sorted({at for each in CATALOGUE.values() for at in each.times}):
        names = dict.fromkeys(each.name.partition(":")[0] for each in CATALOGUE.values() if at in each.times)
        yield Step(
            f"reports-{at:%H%M}",
            f"Publishing: {words.listed(names, 'and', most=2)}",
            at,
            "reports.tasks.publish_due",
            lambda calendar, day, at=at: bool(due(day, at, calendar)),  # type: ignore[misc]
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
class Late:
    name: str
    due_at: datetime
    missing: int


def late(now: datetime) -> list[Late]:
    """Of the last four days, for the members that had reports by then."""
    recent = PublishedReport.objects.filter(as_of__gte=now - LOOK_BACK)
    started, calendar = dict(recent.values_list("member").annotate(Min("as_of"))), SpecialDay.calendar()
    if not started:
        return []
    published, found, readers = defaultdict(set), [], publishing.readers()
    for slug, as_of, member_id in recent.values_list("slug", "as_of", "member"):
        published[slug, as_of].add(member_id)
    for day in (calendars.local_date(now) - timedelta(days=back) for back in range(LOOK_BACK.days)):
        for report in (
            each for each in CATALOGUE.values() if not each.only_with_rows and each.days.includes(calendar, day)
        ):
            for due_at in (calendars.at(day, each) for each in report.times):
                expected = {
                    each
                    for each in publishing.readers_of(report, readers)
                    if started.get(each, now if each else min(started.values())) <= due_at
                }
                if due_at + GRACE <= now and (missing := expected - published[report.slug, due_at]):
                    found.append(Late(report.name, due_at, len(missing)))
    return sorted(found, key=lambda each: each.due_at)
