from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import Any

from portal import jobs
from portal.models import SpecialDay
from reports import extracts, publishing, schedule
from reports.catalogue import CATALOGUE
from reports.declaring import Occasion, Report


def publish_due(*, day: str, at: str, now: datetime) -> None:
    """The small reports go in one job. The large go in one for each member, so that workers can share them."""
    due = schedule.due(date.fromisoformat(day), time.fromisoformat(at), SpecialDay.calendar())
    everyone = publishing.readers()
    large = [each for each in due if each.is_large]
    _queue([each for each in due if not (each.is_large or each.is_for_house)], list(everyone), day, now)
    for report in (each for each in due if each.is_for_house):
        _queue([report], [], day, now)
    for member_id, services in everyone.items():
        _queue([each for each in large if services & set(each.services)], [member_id], day, now)


def _queue(
    reports: Sequence[Report],
    members: Sequence[int],
    day: str,
    now: datetime,
    occasion: str = "",
    *,
    is_again: bool = False,
) -> None:
    if reports:
        who = f", member {members[0]}" if len(members) == 1 else ""
        jobs.enqueue(
            "reports.tasks.publish_together",
            key=f"report:{reports[0].slug}:{now.timestamp():.0f}{who}{occasion}" + " again" * is_again,
            title=f"{reports[0].name}{f' and {len(reports) - 1} more' * bool(reports[1:])}, {day}{who}",
            as_of=now,
            slugs=[each.slug for each in reports],
            members=members,
            day=day,
            occasion=occasion,
        )


@jobs.repeatable
def publish_together(
    *, slugs: Sequence[str], members: Sequence[int], day: str, now: datetime, occasion: str = ""
) -> None:
    """One that fails among others gets a job of its own, which staff can run again."""

    def alone(report: Report) -> None:
        _queue([report], members, day, now, occasion, is_again=True)

    publishing.publish(
        [CATALOGUE[each] for each in slugs],
        Occasion(date.fromisoformat(day), now, members),
        occasion or now.astimezone(UTC).isoformat(),
        alone if slugs[1:] else None,
    )


@jobs.repeatable
def publish(*, slug: str, member_id: int, **arguments: Any) -> None:
    """A stored job may name this."""
    publish_together(slugs=[slug], members=[member_id], **arguments)


def publish_extracts(*, day: str, now: datetime) -> None:
    extracts.queue_due(date.fromisoformat(day), now)
