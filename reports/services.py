"""Reports that something other than the clock calls for, and who has read what."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction

from clearing.compression import results
from clearing.compression.models import Run
from collateral.models import Entry, Line
from portal import audit, calendars, jobs
from portal.models import Account, SpecialDay, User
from reports import corrections, publishing
from reports.catalogue import CATALOGUE, treasury
from reports.catalogue.trades import COMPRESSION_RESULTS
from reports.declaring import Occasion
from reports.models import PublishedReport, Reading

publish_again = corrections.publish_again  # A stored job may name it here.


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
    """In jobs of their own, so that one that fails does not undo the cycle's step. The timetable's may be enough."""
    report = CATALOGUE[slug]
    day = calendars.local_date(now)
    is_due = report.days.includes(SpecialDay.calendar(), day) and now in (calendars.at(day, at) for at in report.times)
    if not is_due or PublishedReport.objects.filter(slug=slug, as_of=now).exists():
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


def mark_read(reports: Iterable[PublishedReport], reader: User) -> None:
    Reading.objects.bulk_create([Reading(report=each, user=reader) for each in reports], ignore_conflicts=True)


@transaction.atomic
def record_download(report: PublishedReport, *, actor: User, now: datetime, by: str = "") -> None:
    mark_read([report], actor)
    audit.record(
        "report.downloaded", report, f"Downloaded {report}{by}", actor=actor, members=[report.member_id], at=now
    )
