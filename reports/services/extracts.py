"""Saving and removing extracts, and publishing those that are scheduled."""

from datetime import date, datetime
from functools import partial

from django.db import transaction
from django.db.models import Max

from portal import access, audit, calendars, jobs
from portal.errors import Conflict
from portal.models import SpecialDay, User
from reports.catalogue.declarations import Occasion, Report
from reports.models import Extract, PublishedReport
from reports.selectors.extracts import SAVERS, STEPS, SUBJECTS, unsaved_extract
from reports.services import publishing

MOST_SAVED = 50


@transaction.atomic
def save_extract(
    *, name: str, schedule: str = Extract.Schedule.NEVER, actor: User, now: datetime, **chosen: object
) -> Extract:
    """Save an extract for all of the member's users, with the schedule on which it is to be published."""
    access.require(actor, SAVERS, "save an extract")
    extract = unsaved_extract(**chosen)  # type: ignore[arg-type]
    own = Extract.objects.filter(member=actor.member_id or 0)
    if own.filter(name__iexact=name).exists() or own.count() >= MOST_SAVED:
        raise Conflict(
            "name_taken",
            f"Each extract needs its own name, and you can save {MOST_SAVED}. Rename this one, or remove another.",
            field="name",
        )
    extract.member_id = actor.member_id or 0
    extract.name = name
    extract.schedule = schedule
    extract.save()
    audit.record(
        "extract.saved",
        extract,
        f"Saved the extract {extract}, published {schedule}",
        actor=actor,
        members=[actor.member_id],
        at=now,
    )
    return extract


@transaction.atomic
def remove_extract(extract_id: int, *, actor: User, now: datetime) -> None:
    """Remove a saved extract. What has been published from it stays."""
    extract = access.lock(Extract.objects.all(), actor, pk=extract_id)
    access.require(actor, STEPS["remove"].roles, "remove an extract")
    audit.record(
        "extract.removed", extract, f"Removed the extract {extract}", actor=actor, members=[actor.member_id], at=now
    )
    extract.delete()


def queue_due(day: date, now: datetime) -> None:
    """Queue the extracts that are scheduled for this day. A week's and a month's come on its last Business Day."""
    if not SpecialDay.calendar().is_business_day(day):
        return
    following = calendars.add_business_days(day, 1, (calendars.TARGET,))
    due = [Extract.Schedule.DAILY]
    if following.isocalendar()[:2] != day.isocalendar()[:2]:
        due.append(Extract.Schedule.WEEKLY)
    if following.month != day.month:
        due.append(Extract.Schedule.MONTHLY)
    for each in Extract.objects.filter(schedule__in=due):
        jobs.enqueue(
            "reports.tasks.publish_extract",
            key=f"extract:{each.pk}:{day}",
            title=f"Extract {each}, {day}",
            as_of=now,
            extract_id=each.pk,
        )


def publish_saved(*, extract_id: int, now: datetime) -> None:
    """Publish a saved extract among its member's reports, unless it has been removed since its job was queued."""
    extract = Extract.objects.filter(pk=extract_id).first()
    if extract is None:
        return
    day = calendars.local_date(now)
    report = Report(
        slug="extract",
        name=f"Extract: {extract}",
        about="",
        columns=extract.columns,
        rows=partial(SUBJECTS[extract.subject].rows, extract),
        is_large=True,
        title=extract.name,
    )
    earlier = PublishedReport.objects.filter(extract_number=extract.pk, as_of__lt=now)
    previous = earlier.aggregate(last=Max("as_of", default=now))["last"]
    occasion = Occasion(day, now, [extract.member_id], previous=previous, extract_number=extract.pk)
    publishing.publish([report], occasion, f"{extract.pk}:{day}")
