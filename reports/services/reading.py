"""Recording who has read and downloaded which reports."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime

from django.db import transaction

from portal import audit, words
from portal.models import User
from reports.models import PublishedReport, Reading


def mark_read(reports: Iterable[PublishedReport], reader: User) -> None:
    """Record that these reports are no longer new to the reader."""
    Reading.objects.bulk_create([Reading(report=each, user=reader) for each in reports], ignore_conflicts=True)


@transaction.atomic
def record_download(report: PublishedReport, *, actor: User, now: datetime, by: str = "") -> None:
    """Mark a report as read, and audit its download. `by` is added to the entry's text, to say how."""
    mark_read([report], actor)
    audit.record(
        "report.downloaded", report, f"Downloaded {report}{by}", actor=actor, members=[report.member_id], at=now
    )


def record_day_download(reports: Sequence[PublishedReport], day: date, *, actor: User, now: datetime) -> None:
    """Mark a day's reports as read, and audit their download as one entry."""
    mark_read(reports, actor)
    text = f"Downloaded {words.count(len(reports), 'report')} of {day} as a zip"
    audit.record("report.downloaded", actor, text, actor=actor, members=[actor.member_id], at=now)
