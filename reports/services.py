"""Publishing. A published report never changes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction

from clearing.compression import results
from clearing.compression.models import Run
from portal import audit, calendars, exports, jobs
from portal.models import Blob, Member, User
from reports.catalogue import CATALOGUE, COMPRESSION_RESULTS
from reports.models import PublishedReport


@transaction.atomic
def publish(*, slug: str, member_id: int, day: date, now: datetime, occasion: str) -> None:
    report, member = CATALOGUE[slug], Member.objects.get(pk=member_id)
    published = PublishedReport(
        key=f"{slug}:{member_id}:{occasion}", member=member, slug=slug, name=report.name, business_date=day, as_of=now
    )
    _store(published, report.columns, report.rows(member, day, now))


def publish_results(*, run_id: int, now: datetime) -> None:
    run, (slug, name) = Run.objects.get(pk=run_id), COMPRESSION_RESULTS
    published = PublishedReport(
        key=f"{slug}:{run.pk}", member_id=run.member_id, slug=slug, name=name, business_date=run.day, as_of=now
    )
    _store(published, results.COLUMNS, results.rows(run))


def publish_compression(*, run: Run, now: datetime, **signal: Any) -> None:
    """A run's results follow it, with its accounts no longer locked. After an ad hoc one, so does the new stock."""
    title = f"Results of {str(run).lower()}"
    jobs.enqueue("reports.services.publish_results", key=f"results:{run.pk}", title=title, as_of=now, run_id=run.pk)
    if run.kind == Run.Kind.AD_HOC and run.terminated:
        jobs.enqueue(
            "reports.tasks.publish",
            key=f"cleared-trades:run:{run.pk}",
            title=f"Cleared Trades Report after {str(run).lower()}",
            as_of=now,
            slug="cleared-trades",
            member_id=run.member_id,
            day=run.day.isoformat(),
            occasion=f"run {run.pk}",
        )


def publish_backloading(*, slug: str, cycle: Any, member_ids: Sequence[int], now: datetime, **signal: Any) -> None:
    for member_id in member_ids:
        publish(slug=slug, member_id=member_id, day=calendars.local_date(now), now=now, occasion=f"cycle {cycle.pk}")


def _store(report: PublishedReport, columns: Sequence[str], rows: exports.Rows) -> None:
    def counted() -> Iterator[Mapping[str, Any]]:
        for row in rows:
            report.rows += 1
            yield row

    if not PublishedReport.objects.filter(key=report.key).exists():
        report.rows = 0
        report.blob = Blob.store(exports.write(report.format, columns, counted()))
        report.save()


def record_download(report: PublishedReport, *, actor: User, now: datetime) -> None:
    audit.record("report.downloaded", report, f"Downloaded {report}", actor=actor, members=[report.member_id], at=now)
