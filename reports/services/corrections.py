"""New versions of published reports: those that operations asks for, and those that late work calls for."""

from datetime import datetime
from typing import Any

from django.contrib.postgres.functions import TransactionNow
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.module_loading import import_string

from portal import access, audit, calendars, clock, jobs, locks, notices, reasons, words
from portal.errors import Conflict
from portal.models import AuditEntry, Job, User
from portal.roles import Role
from reports.catalogue import CATALOGUE
from reports.catalogue.declarations import Occasion
from reports.models import PublishedReport
from reports.selectors.published import STEPS, why_not_corrected
from reports.services import publishing


def _queue(report: PublishedReport, key: str, title: str, now: datetime, **how: Any) -> None:
    jobs.enqueue("reports.tasks.publish_again", key=key, title=title, as_of=now, report_id=report.pk, **how)


@transaction.atomic
def correct(report_id: int, *, reason: str, actor: User, now: datetime) -> PublishedReport:
    """Ask for a new version of a published report, which a job then writes."""
    report = access.find(PublishedReport.objects.all(), actor, pk=report_id)
    access.require(actor, STEPS["correct"].roles, "correct a report")
    if fault := why_not_corrected(report):
        raise Conflict("not_correctable", fault)
    why = reasons.checked(reason, "its readers")
    _queue(report, f"correction:{report.pk}", f"Correction of {report.name}, {report.business_date}", now, reason=why)
    audit.record(
        "report.corrected",
        report,
        f"Asked for a new version of {report}: {why}",
        actor=actor,
        members=[report.member_id],
        at=now,
    )
    return report


def publish_new_version(*, report_id: int, reason: str, now: datetime, only_if_changed: bool = False) -> None:
    """Publish a correction of a report's latest version, which may be newer than the one that was asked about."""
    asked = PublishedReport.objects.get(pk=report_id)
    first = asked
    while first.corrects:
        first = first.corrects
    with locks.held(f"correcting {first.pk}", wait=True):
        old = asked
        while newer := PublishedReport.objects.filter(corrects=old).first():
            if newer.reason == reason and not only_if_changed:
                return  # An earlier attempt did it.
            old = newer
        _replace(old, first.as_of, reason, now, only_if_changed=only_if_changed)


def _replace(old: PublishedReport, first_as_of: datetime, reason: str, now: datetime, *, only_if_changed: bool) -> None:
    report = CATALOGUE[old.slug]
    members = [old.member_id] if old.member_id else []
    if report.looks_back:
        occasion = Occasion(old.business_date, old.as_of, members, first_as_of)
    else:
        occasion = Occasion(calendars.local_date(now), now, members, first_as_of)
    with publishing.open_batch(occasion, f"correction {old.pk}") as batch:
        with publishing.snapshot():
            batch.add(report, [old.member_id])
        for draft in batch.drafts:
            if only_if_changed and draft.sha256() == old.blob.sha256:
                return
            draft.published.corrects = old
            draft.published.version = old.version + 1
            draft.published.reason = reason
            # One that is made again on a later day shows that day, and so is not the earlier day's close.
            draft.published.is_end_of_day = old.is_end_of_day and occasion.day == old.business_date
        with transaction.atomic():
            for new in batch.save(now):
                _tell_readers(old, new, now)


def _tell_readers(old: PublishedReport, new: PublishedReport, now: datetime) -> None:
    text = f"{old} is corrected by version {new.version}: {new.reason}"
    link = new.get_absolute_url()
    if old.member_id:
        # Whoever has loaded the old version has to load the new one.
        notices.tell_member(old.member_id, text, link=link, at=now, by_email=True, severity=notices.Severity.ACTION)
    notices.tell_staff(Role.OPERATIONS, f"{old.member or 'The house'}'s report: {text}", link=link, at=now)


def _reports_covering(moment: datetime) -> QuerySet[PublishedReport]:
    """Return the first versions of the reports that are made from dated records, and should hold this moment's."""
    slugs = [slug for slug, each in CATALOGUE.items() if each.looks_back]
    return PublishedReport.objects.filter(slug__in=slugs, as_of__gt=moment, corrects=None)


def _publishes_reports(job: Job) -> bool:
    # It asks the function, since a stored job may name it by a path that it has since moved from.
    return import_string(job.task).__module__ == "reports.tasks"


def on_recovery(*, job: Job, **signal: Any) -> None:
    """Queue a check of each published report that may have missed what a late job has just done.

    A job runs for its original time, so its work may belong in reports that are out already.
    """
    if _publishes_reports(job) or not _reports_covering(job.as_of).exists():
        return
    touched = AuditEntry.objects.filter(at=job.as_of, recorded_at__gte=TransactionNow()).values("member")
    if not touched.exists():
        return
    now = clock.now()
    reason = f"Work that was due at {words.moment(job.as_of)} was done after it was published."
    for report in _reports_covering(job.as_of).filter(Q(member__in=touched) | Q(member=None)).order_by("pk"):
        key = f"correction:{report.pk}:job {job.pk}"
        title = f"Check of {report.name}, {report.business_date}, after late work"
        _queue(report, key, title, now, reason=reason, only_if_changed=True)
