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
from reports import publishing
from reports.catalogue import CATALOGUE
from reports.declaring import SERVICES, Report
from reports.models import PublishedReport

EXTRACTS = time(20, 15)
GRACE = timedelta(minutes=5)
LOOK_BACK = timedelta(days=4)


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


def _started(began: Iterable[tuple[int | None, str, datetime]], services: Sequence[str]) -> dict[int | None, datetime]:
    """Each member's first report that shows it to be in one of these services. The house's is anybody's first."""
    started: dict[int | None, datetime] = {}
    for member_id, slug, as_of in sorted(began, key=lambda each: each[2]):
        started.setdefault(None, as_of)
        if set(CATALOGUE[slug].services if slug in CATALOGUE else SERVICES) <= set(services):
            started.setdefault(member_id, as_of)
    return started


def late(now: datetime) -> list[Late]:
    """Of the last four days, for the members that had such reports by then."""
    recent = PublishedReport.objects.filter(as_of__gte=now - LOOK_BACK)
    began = list(recent.values_list("member", "slug").annotate(Min("as_of")))
    if not began:
        return []
    calendar = SpecialDay.calendar()
    started = cache(partial(_started, began))
    published = defaultdict(set)
    found = []
    readers = publishing.readers()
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
                    if started(tuple(report.services)).get(each, now) <= due_at
                }
                if due_at + GRACE <= now and (missing := expected - published[report.slug, due_at]):
                    found.append(Late(report.name, due_at, len(missing)))
    return sorted(found, key=lambda each: each.due_at)
