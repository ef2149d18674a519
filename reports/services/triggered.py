"""Reports that something other than the clock calls for. `apps.py` connects each to its signal."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from clearing.compression.files import results
from clearing.compression.models import Run
from collateral.models import Asset, Entry, Line
from portal import calendars, jobs
from portal.models import Account, SpecialDay
from reports.catalogue import CATALOGUE, treasury
from reports.catalogue.declarations import Occasion
from reports.catalogue.trades import COMPRESSION_RESULTS
from reports.models import PublishedReport
from reports.services import publishing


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


def publish_compression_results(*, run_id: int, now: datetime) -> None:
    """Publish the Compression Results File of one run."""
    run = Run.objects.get(pk=run_id)
    with publishing.open_batch(Occasion(run.day, now, [run.member_id]), f"run {run.pk}") as batch:
        batch.drafts.append(batch.write(COMPRESSION_RESULTS, run.member_id, results.rows(run)))
        batch.save(now)


def on_compression(*, run: Run, now: datetime, **signal: Any) -> None:
    """Queue a compression run's results, and after an ad hoc run the member's new stock of contracts.

    They are jobs of their own, so that they are written with the run's accounts no longer locked.
    """
    title = f"Results of {str(run).lower()}"
    jobs.enqueue("reports.tasks.publish_results", key=f"results:{run.pk}", title=title, as_of=now, run_id=run.pk)
    if run.kind == Run.Kind.AD_HOC and run.terminated:
        _queue(["cleared-trades"], [run.member_id], f"run {run.pk}", now, run.day)


def on_backloading(*, slug: str, cycle: Any, member_ids: Sequence[int], now: datetime, **signal: Any) -> None:
    """Queue a backloading cycle's report, unless the timetable is about to publish it at this very moment.

    Each member has a job of its own, so that one that fails does not undo the cycle's step.
    """
    report = CATALOGUE[slug]
    day = calendars.local_date(now)
    due_times = [calendars.at(day, at) for at in report.times]
    is_due = report.days.includes(SpecialDay.calendar(), day) and now in due_times
    if not is_due or PublishedReport.objects.filter(slug=slug, as_of=now).exists():
        _queue([slug], member_ids, f"cycle {cycle.pk}", now)


def on_levy(*, levy: Any, member_ids: Sequence[int], **signal: Any) -> None:
    """Queue the cash call reports for the members that owe an additional contribution to the default fund."""
    _queue(list(treasury.LEVY_SLUGS), member_ids, f"levy {levy.pk}", levy.at)


def on_posting(*, entry: Entry, lines: Sequence[Line], **signal: Any) -> None:
    """Queue the Collateral Holding Report for each member whose securities a ledger entry has moved."""
    lodged = [line for line in lines if line.book == Line.Book.COLLATERAL]
    if not lodged:
        return
    securities = set(
        Asset.objects.filter(pk__in={line.asset_id for line in lodged})
        .exclude(issuer=None)
        .values_list("pk", flat=True)
    )
    if account_ids := {line.account_id or 0 for line in lodged if line.asset_id in securities}:
        members = Account.objects.filter(pk__in=account_ids).values_list("member", flat=True)
        _queue(["collateral-holding"], members, f"entry {entry.pk}", entry.at)
