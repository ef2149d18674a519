"""Three kinds of upload, all with the columns of a trades file."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from clearing.backloading.files import exports
from clearing.backloading.models import Cycle, GoldRecord, Item
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.backloading.selectors.steps import CHOOSE, RECORD_IMPORTERS, SUBMITTERS
from clearing.backloading.services import daily, gold_records, weekly
from clearing.registration.files import COLUMNS, TRADES, cells, register_upload
from clearing.trades.files import exports as trade_exports
from clearing.trades.files import reading as reading_files
from clearing.trades.rules import Submission
from clearing.trades.selectors.sides import TradeForReader
from portal import access, calendars, words
from portal.models import Upload, User
from portal.reading.options import Options
from portal.reading.results import Cause, Problem, Reading
from portal.uploads.kinds import Outcome


def import_records(rows: list[Submission], upload: Upload) -> Outcome:
    """Replace the Gold Records with the file's, and say what changed."""
    found = gold_records.replace_all(rows, upload=upload, actor=upload.user, now=upload.received_at)
    outcome = Outcome(COLUMNS, accepted=len(found.outcomes))
    tally = Counter(found.outcomes.values())
    skipped = [Problem(row, None, why) for row, why in found.skipped.items()]
    if found.outcomes:
        outcome.warnings += skipped
    else:
        outcome.errors += skipped
    for row in rows:
        outcome.add_line(found.outcomes.get(row.row, "skipped"), partial(cells, row))
    outcome.summary = (
        f"{words.count(tally['new'], 'record')} new, {tally['changed']:,} changed, {tally['unchanged']:,} unchanged, "
        f"{found.removed:,} gone from the warehouse."
    )
    if found.cycle:
        outcome.summary += f" It starts the {str(found.cycle).lower()}."
    return outcome


def choose(rows: list[Submission], upload: Upload) -> Outcome:
    """Take a returned eligibility report as the member's choice. It stands or falls whole, as it replaces the last."""
    cycle = weekly.lock_cycle_for_choice(upload.received_at)
    outcome = Outcome(COLUMNS)
    chosen = set()
    own = {
        each.reference: each for each in access.visible(cycle_selectors.transactions().filter(cycle=cycle), upload.user)
    }
    for row in rows:
        status = "refused"
        item = own.get(row.trade_id)
        if item is None:
            message = f"{words.quoted(row.trade_id)} is not in your report of {words.day(cycle.start)}."
            outcome.errors.append(Problem(row.row, "trade_id", message))
        elif column := _altered_column(row, item, upload.user):
            message = f"The {column} of {item} is not as in its Gold Record. Only delete rows from the report."
            outcome.errors.append(Problem(row.row, column, message))
        elif item.reason:
            status = "ineligible"
            why = TradeForReader.seen_by(item.deal, upload.user).reason
            outcome.warnings.append(Problem(row.row, None, f"{item} is left out. {why}"))
        else:
            status = "chosen"
            chosen.add(row.trade_id)
        outcome.add_line(status, partial(cells, row), cycle)
    if outcome.errors:
        outcome.summary = "The file was refused, and your last choice stands."
        return outcome
    count = weekly.choose(cycle.pk, trade_ids=chosen, actor=upload.user, now=upload.received_at)
    outcome.accepted = len(rows) or 1
    outcome.summary = f"{words.count(count, 'transaction')} chosen, in the place of any before."
    return outcome


def read_choice(data: bytes, options: Options) -> Reading[Submission]:
    """Read a returned eligibility report. One with every row deleted chooses nothing."""
    reading = reading_files.read_table(data, options)
    return Reading() if [each.cause for each in reading.errors] == [Cause.NO_ROWS] else reading


def _altered_column(row: Submission, item: Item, reader: User) -> str:
    """Return the first column in which a row differs from its Gold Record, or nothing if none does."""
    side = TradeForReader.seen_by(item.deal, reader)
    stated = reading_files.describe(row)
    record = side.row()
    names = [
        "account",
        "counterparty_account",
        *(name for name in trade_exports.TRADE_COLUMNS if name in row.terms.columns),
    ]
    names += ["direction", "notional", "rate_pct", "upfront"]
    if row.trade_date:
        names.append("trade_date")
    return next((name for name in names if stated.get(name) != record.get(name)), "")


def submit(rows: list[Submission], upload: Upload) -> Outcome:
    """Submit the file's trades to the daily cycle."""
    return register_upload(rows, upload, daily.submit, "waiting to be backloaded")


def _sample_old_trades(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    traded = calendars.local_date(now) - timedelta(days=35)
    for row in TRADES.sample(user, now):
        if row["product"] == "CDS":
            yield {**row, "trade_id": f"OLD-{row['trade_id']}", "trade_date": traded}


def _sample_records(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield the records that there are, so that the sample removes none, and two more."""
    if user.role in RECORD_IMPORTERS:
        current = GoldRecord.objects.filter(removed_at=None).prefetch_related(
            "account", "counterparty_account", "terms"
        )
        yield from (TradeForReader.for_member(each.as_trade(), None).row() for each in current.order_by("pk"))
        yield from _sample_old_trades(user, now)


def _sample_choice(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    eligible = cycle_selectors.transactions().filter(
        cycle__kind=Cycle.Kind.WEEKLY, cycle__status=Cycle.Status.OPEN, reason=""
    )
    return (exports.transaction_row(each, user.member_id) for each in access.visible(eligible, user).order_by("pk"))


_TABLES = replace(TRADES, read=reading_files.read_table, formats="CSV, XLSX or XLS")
GOLD_RECORDS = replace(
    _TABLES,
    name="gold-records",
    title="Gold Records",
    about="Every bilateral CDS that the trade warehouse holds between members. One that is not in it has gone.",
    roles=RECORD_IMPORTERS,
    apply=import_records,
    sample=_sample_records,
)
ELIGIBILITY = replace(
    _TABLES,
    name="eligibility",
    title="Eligibility report",
    about="Your Clearing Eligibility Report, less the rows that you do not want cleared. It replaces your last one.",
    roles=tuple(CHOOSE.roles),
    read=read_choice,
    apply=choose,
    sample=_sample_choice,
)
DAILY = replace(
    TRADES,
    name="backloading",
    title="Daily backloading",
    about="Matched CDS, with house or client legs. Those in by 19:30 novate after the next Morning Call.",
    roles=SUBMITTERS,
    apply=submit,
    sample=_sample_old_trades,
)
