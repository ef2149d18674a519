"""Reports that something other than the clock calls for; corrections; and who has read what."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction

from clearing.compression import results
from clearing.compression.models import Run
from collateral.models import Entry, Line
from portal import access, audit, calendars, jobs, notices, reasons
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import Role
from reports import publishing
from reports.catalogue import CATALOGUE, treasury
from reports.catalogue.trades import COMPRESSION_RESULTS
from reports.declaring import Occasion
from reports.models import PublishedReport, Reading


def _queue(slugs: Sequence[str], members: Iterable[int], occasion: str, now: datetime, day: date | None = None) -> None:
    for member_id in sorted(set(members)):
        jobs.enqueue(
            "reports.tasks.publish_together",
            key=f"report:{slugs[0]}:{member_id}:{occasion}",
            title=f"{CATALOGUE[slugs[0]].name}, after {occasion}",
            as_of=now,
            slugs=slugs,
            members=[member_id],
            day=str(day or calendars.local_date(now)),
            occasion=occasion,
        )


def publish_results(*, run_id: int, now: datetime) -> None:
    run = Run.objects.get(pk=run_id)
    with publishing.press(Occasion(run.day, now, [run.member_id]), f"run {run.pk}") as press:
        press.drafts.append(press.write(COMPRESSION_RESULTS, run.member_id, results.rows(run)))
        press.keep(now)


def on_compression(*, run: Run, now: datetime, **signal: Any) -> None:
    """A run's results follow it, with its accounts no longer locked. After an ad hoc one, so does the new stock."""
    title = f"Results of {str(run).lower()}"
    jobs.enqueue("reports.services.publish_results", key=f"results:{run.pk}", title=title, as_of=now, run_id=run.pk)
    if run.kind == Run.Kind.AD_HOC and run.terminated:
        _queue(["cleared-trades"], [run.member_id], f"run {run.pk}", now, run.day)


def on_backloading(*, slug: str, cycle: Any, member_ids: Sequence[int], now: datetime, **signal: Any) -> None:
    """In jobs of their own, so that one that fails does not undo the cycle's step."""
    _queue([slug], member_ids, f"cycle {cycle.pk}", now)


def on_levy(*, levy: Any, member_ids: Sequence[int], **signal: Any) -> None:
    _queue(
        [each.slug for each in treasury.REPORTS if each.otherwise == treasury.ON_A_LEVY],
        member_ids,
        f"levy {levy.pk}",
        levy.at,
    )


def on_posting(*, entry: Entry, lines: Sequence[Line], **signal: Any) -> None:
    # A currency's code has three letters, and an ISIN twelve.
    if moved := {
        each.account_id or 0 for each in lines if each.book == Line.Book.COLLATERAL and len(each.asset_id) > 3
    }:
        _queue(
            ["collateral-holding"],
            Account.objects.filter(pk__in=moved).values_list("member", flat=True),
            f"entry {entry.pk}",
            entry.at,
        )


def why_not_corrected(report: PublishedReport) -> str:
    declared, same = (
        CATALOGUE.get(report.slug),
        PublishedReport.objects.filter(member=report.member_id, slug=report.slug),
    )
    if declared is None or declared is COMPRESSION_RESULTS:
        return "Only a report that the books can give again is corrected. Run an extract again instead."
    if newer := same.filter(corrects=report).first():
        return f"Version {newer.version} has taken its place. Correct that one."
    if not declared.looks_back and same.filter(pk__gt=report.pk).exists():
        return "This report shows things as they stand, so only the latest can be corrected."
    return ""


@transaction.atomic
def correct(report_id: int, *, reason: str, actor: User, now: datetime) -> PublishedReport:
    report = access.find(PublishedReport.objects.all(), actor, pk=report_id)
    access.require(actor, [Role.OPERATIONS], "correct a report")
    if fault := why_not_corrected(report):
        raise Conflict("not_correctable", fault)
    why = reasons.checked(reason, "its readers")
    jobs.enqueue(
        "reports.services.publish_again",
        key=f"correction:{report.pk}",
        title=f"Correction of {report}",
        as_of=now,
        report_id=report.pk,
        reason=why,
    )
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
def publish_again(*, report_id: int, reason: str, now: datetime) -> None:
    old = PublishedReport.objects.get(pk=report_id)
    report, members = CATALOGUE[old.slug], [old.member_id] if old.member_id else []
    day, moment = (old.business_date, old.as_of) if report.looks_back else (calendars.local_date(now), now)
    first = old
    while first.corrects:
        first = first.corrects
    with publishing.press(Occasion(day, moment, members, first.as_of), f"correction {old.pk}") as press:
        with publishing.snapshot():
            press.add(report, [old.member_id])
        for each in press.drafts:
            each.published.corrects, each.published.version, each.published.reason = old, old.version + 1, reason
        with transaction.atomic():
            for new in press.keep(now):
                text = f"{old} is corrected by version {new.version}: {reason}"
                if old.member_id:
                    notices.tell_member(old.member_id, text, link=new.get_absolute_url(), at=now, by_email=True)
                notices.tell_staff(Role.OPERATIONS, text, link=new.get_absolute_url(), at=now)


def mark_read(reports: Iterable[PublishedReport], reader: User) -> None:
    Reading.objects.bulk_create([Reading(report=each, user=reader) for each in reports], ignore_conflicts=True)


@transaction.atomic
def record_download(report: PublishedReport, *, actor: User, now: datetime, by: str = "") -> None:
    mark_read([report], actor)
    audit.record(
        "report.downloaded", report, f"Downloaded {report}{by}", actor=actor, members=[report.member_id], at=now
    )
