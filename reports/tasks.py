"""Every job of this app. None is defined elsewhere, since `corrections.on_recovery` knows them by this module."""

from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any

from portal import jobs
from reports.services import corrections, extracts, scheduled, triggered


def publish_due(*, day: str, at: str, now: datetime) -> None:
    """Queue the reports that the timetable has at this time of this day."""
    scheduled.queue_due_reports(date.fromisoformat(day), time.fromisoformat(at), now)


@jobs.repeatable
def publish_together(
    *, slugs: Sequence[str], members: Sequence[int], day: str, now: datetime, occasion: str = ""
) -> None:
    """Publish these reports for these members, from one snapshot."""
    scheduled.publish_reports(slugs, members, date.fromisoformat(day), now, occasion)


@jobs.repeatable
def publish(*, slug: str, member_id: int, **arguments: Any) -> None:
    """Publish one report for one member. Only a stored job names this."""
    publish_together(slugs=[slug], members=[member_id], **arguments)


def publish_results(*, run_id: int, now: datetime) -> None:
    """Publish a compression run's results."""
    triggered.publish_compression_results(run_id=run_id, now=now)


@jobs.repeatable
def publish_again(*, report_id: int, reason: str, now: datetime, only_if_changed: bool = False) -> None:
    """Publish a new version of a report."""
    corrections.publish_new_version(report_id=report_id, reason=reason, now=now, only_if_changed=only_if_changed)


def publish_extracts(*, day: str, now: datetime) -> None:
    """Queue the saved extracts that are scheduled for this day."""
    extracts.queue_due(date.fromisoformat(day), now)


@jobs.repeatable
def publish_extract(*, extract_id: int, now: datetime) -> None:
    """Publish one saved extract among its member's reports."""
    extracts.publish_saved(extract_id=extract_id, now=now)
