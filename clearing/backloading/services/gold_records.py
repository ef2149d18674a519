"""The trade warehouse's Gold Records. Each file is the whole of them, and replaces the last."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction

from clearing.backloading.models import Cycle, GoldRecord
from clearing.backloading.selectors.steps import RECORD_IMPORTERS
from clearing.backloading.services import cycles, weekly
from clearing.products.services import store_terms
from clearing.registration.selectors.controls import Controls
from clearing.trades import rules as trade_rules
from clearing.trades.rules import Submission
from portal import access, audit, bulk, money, words
from portal.models import Upload, User


@dataclass
class ImportResult:
    """This is what a file of Gold Records changed, with the weekly cycle that it started, if any."""

    outcomes: dict[int, str] = field(default_factory=dict)  # By row: new, changed or unchanged.
    skipped: dict[int, str] = field(default_factory=dict)  # By row, why.
    removed: int = 0
    cycle: Cycle | None = None


def _digest(row: Submission) -> str:
    """Return a digest of what a row states, which is the same from whichever side it is stated."""
    sign = 1 if row.position > 0 else -1
    accounts = [row.account, row.counterparty_account]
    if sign < 0:
        accounts.reverse()
    # Adding zero turns a negative zero into a plain one.
    figures = [money.plain(each) for each in (sign * row.position, row.rate, sign * row.upfront + 0)]
    stated = [*accounts, row.terms.compression_id, row.trade_date, row.upfront_date, *figures]
    return hashlib.sha256("|".join(map(str, stated)).encode()).hexdigest()


def _why_skipped(row: Submission, seen: set[str], controls: Controls) -> str:
    """Return why a row cannot be used, or nothing if it can."""
    if row.trade_id in seen:
        return "its id is repeated"
    for code in (row.account, row.counterparty_account):
        if code not in controls.accounts:
            return f"there is no account {words.quoted(code)}"
    return "" if row.terms.service == "CDS" else "it is no CDS"


@transaction.atomic
def replace_all(rows: Sequence[Submission], *, upload: Upload, actor: User, now: datetime) -> ImportResult:
    """Make these rows the current Gold Records, and start this week's cycle if it is waiting for them."""
    access.require(actor, RECORD_IMPORTERS, "import Gold Records")
    cycles.lock()
    controls = Controls((code for each in rows for code in (each.account, each.counterparty_account)), now)
    found = ImportResult()
    current = {each.reference: each for each in GoldRecord.objects.filter(removed_at=None)}
    terms_ids = store_terms(each.terms for each in rows)
    new = []
    seen: set[str] = set()
    for row in rows:
        if why := _why_skipped(row, seen, controls):
            found.skipped[row.row] = f"It was left out, as {why}."
            continue
        seen.add(row.trade_id)
        old = current.get(row.trade_id)
        if old and old.digest == _digest(row):
            found.outcomes[row.row] = "unchanged"
            del current[row.trade_id]
            continue
        found.outcomes[row.row] = "changed" if old else "new"
        trade_date = row.trade_date or controls.today("CDS")
        new.append(
            GoldRecord(
                position=row.position,
                rate=row.rate,
                upfront=row.upfront,
                desk=row.desk,
                counterparty_desk=row.counterparty_desk,
                reference=row.trade_id,
                terms_id=terms_ids[row.terms.compression_id],
                trade_date=trade_date,
                upfront_date=trade_rules.upfront_date(row, trade_date),
                account=controls.accounts[row.account],
                counterparty_account=controls.accounts[row.counterparty_account],
                digest=_digest(row),
                upload=upload,
            )
        )
    # A file of which nothing can be used is the wrong file, and no sign that the warehouse is empty.
    if found.outcomes:
        GoldRecord.objects.filter(pk__any=[each.pk for each in current.values()]).update(removed_at=now)
        bulk.insert(new)
        found.removed = len(current.keys() - seen)
        found.cycle = weekly.start(now)
        summary = f"Imported {words.count(len(found.outcomes), 'Gold Record')}; {found.removed:,} have gone"
        audit.record("backloading.records", upload, summary, actor=actor, members=[], at=now)
    return found
