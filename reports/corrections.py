"""New versions of published reports: those that operations asks for, and those that late work calls for."""

from datetime import datetime
from typing import Any

from django.contrib.postgres.functions import TransactionNow
from django.db import transaction
from django.db.models import Q, QuerySet

from portal import access, audit, calendars, clock, jobs, locks, notices, reasons, words
from portal.errors import Conflict
from portal.models import AuditEntry, Job, User
from portal.roles import Role
from reports import publishing
from reports.catalogue import CATALOGUE
from reports.catalogue.trades import COMPRESSION_RESULTS
from reports.declaring import Occasion
from reports.models import PublishedReport


def why_not_corrected(report: PublishedReport) -> str:
    declared = CATALOGUE.get(report.slug)
    same = PublishedReport.objects.filter(member=report.member_id, slug=report.slug)
    if declared is None or declared is COMPRESSION_RESULTS:
        return "Only a report that the books can give again is corrected. Run an extract again instead."
    if newer := same.filter(corrects=report).first():
        return f"Version {newer.version} has taken its place. Correct that one."
    if not declared.looks_back and same.filter(pk__gt=report.pk).exists():
        return "This report shows things as they stand, so only the latest can be corrected."
    return ""


def _queue(report: PublishedReport, key: str, title: str, now: datetime, **how: Any) -> None:
    jobs.enqueue("reports.corrections.publish_again", key=key, title=title, as_of=now, report_id=report.pk, **how)


@transaction.atomic
def correct(report_id: int, *, reason: str, actor: User, now: datetime) -> PublishedReport:
    report = access.find(PublishedReport.objects.all(), actor, pk=report_id)
    access.require(actor, [Role.OPERATIONS], "correct a report")
    if fault := why_not_corrected(report):
        raise Conflict("not_correctable", fault)
    why = reasons.checked(reason, "its readers")
    _queue(report, f"correction:{report.pk}", f"Correction of {report}", now, reason=why)
    audit.record(
        "report.corrected",
        report,
        f"Asked for a new version of {report}: {why}",
        actor=actor,
        members=[report.member_id],
        at=now,
    )
    return report


@jobs.repeatable
def publish_again(*, report_id: int, reason: str, now: datetime, only_if_changed: bool = False) -> None:
    """It corrects the latest version, which another correction may have made since this one was queued."""
    asked = first = PublishedReport.objects.get(pk=report_id)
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
    day, moment = (old.business_date, old.as_of) if report.looks_back else (calendars.local_date(now), now)
    with publishing.press(Occasion(day, moment, members, first_as_of), f"correction {old.pk}") as press:
        with publishing.snapshot():
            press.add(report, [old.member_id])
        for each in press.drafts:
            if only_if_changed and each.sha256() == old.blob.sha256:
                return
            each.published.corrects = old
            each.published.version = old.version + 1
            each.published.reason = reason
        with transaction.atomic():
            for new in press.keep(now):
                text = f"{old} is corrected by version {new.version}: {reason}"
                if old.member_id:
                    notices.tell_member(old.member_id, text, link=new.get_absolute_url(), at=now, by_email=True)
                notices.tell_staff(Role.OPERATIONS, text, link=new.get_absolute_url(), at=now)


def _covering(moment: datetime) -> QuerySet[PublishedReport]:
    """The first versions of those that are made from dated records, and so should hold what is dated then."""
    slugs = [slug for slug, each in CATALOGUE.items() if each.looks_back]
    return PublishedReport.objects.filter(slug__in=slugs, as_of__gt=moment, corrects=None)


def on_recovery(*, job: Job, **signal: Any) -> None:
    """A job runs for its original time, so what it has just done may belong in reports that are out already."""
    if job.task.startswith("reports.") or not _covering(job.as_of).exists():
        return
    touched = AuditEntry.objects.filter(at=job.as_of, recorded_at__gte=TransactionNow()).values("member")
    if not touched.exists():
        return
    now = clock.now()
    reason = f"Work that was due at {words.moment(job.as_of)} was done after it was published."
    for report in _covering(job.as_of).filter(Q(member__in=touched) | Q(member=None)).order_by("pk"):
        key = f"correction:{report.pk}:job {job.pk}"
        title = f"Check of {report}, after late work"
        _queue(report, key, title, now, reason=reason, only_if_changed=True)
