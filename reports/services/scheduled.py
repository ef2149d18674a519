"""Sharing out the reports that the timetable calls for among jobs, and running one such job."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time

from portal import jobs
from portal.models import SpecialDay
from reports.catalogue import CATALOGUE
from reports.catalogue.declarations import Occasion, Report
from reports.selectors import recipients, schedule
from reports.services import publishing


def queue_due_reports(day: date, at: time, now: datetime) -> None:
    """Queue the small reports as one job, and the large as one for each member, so that workers can share them."""
    due = schedule.due_reports(day, at, SpecialDay.calendar())
    services_by_member = recipients.services_by_member()
    small = [report for report in due if not (report.is_large or report.is_for_house)]
    _queue(small, list(services_by_member), day, now)
    for report in due:
        if report.is_for_house:
            _queue([report], [], day, now)
    for member_id, services in services_by_member.items():
        large = [report for report in due if report.is_large and services & set(report.services)]
        _queue(large, [member_id], day, now)


def publish_reports(slugs: Sequence[str], members: Sequence[int], day: date, now: datetime, occasion: str) -> None:
    """Publish some reports together. One that fails among others gets a job of its own, which staff can run again."""

    def queue_alone(report: Report) -> None:
        _queue([report], members, day, now, occasion, is_again=True)

    publishing.publish(
        [CATALOGUE[slug] for slug in slugs],
        Occasion(day, now, members),
        key=occasion or now.astimezone(UTC).isoformat(),
        on_failure=queue_alone if len(slugs) > 1 else None,
    )


def _queue(
    reports: Sequence[Report],
    members: Sequence[int],
    day: date,
    now: datetime,
    occasion: str = "",
    *,
    is_again: bool = False,
) -> None:
    if not reports:
        return
    first, *others = reports
    who = f", member {members[0]}" if len(members) == 1 else ""
    again = " again" if is_again else ""
    more = f" and {len(others)} more" if others else ""
    jobs.enqueue(
        "reports.tasks.publish_together",
        key=f"report:{first.slug}:{now.timestamp():.0f}{who}{occasion}{again}",
        title=f"{first.name}{more}, {day}{who}",
        as_of=now,
        slugs=[report.slug for report in reports],
        members=members,
        day=str(day),
        occasion=occasion,
    )
