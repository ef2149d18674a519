"""The trade warehouse's Gold Records. Each file is the whole of them, and replaces the last."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction

from clearing.backloading import cycles, weekly
from clearing.backloading.models import Cycle, GoldRecord
from clearing.products.models import Terms
from clearing.trades import rules
from clearing.trades.controls import Controls
from clearing.trades.rules import Submission
from portal import access, audit, bulk, money, words
from portal.models import Upload, User
from portal.roles import Role


@dataclass
class Imported:
    outcomes: dict[int, str] = field(default_factory=dict)  # By row: new, changed or unchanged.
    skipped: dict[int, str] = field(default_factory=dict)  # By row, why.
    removed: int = 0
    cycle: Cycle | None = None


def _digest(row: Submission) -> str:
    """The same from whichever side the row is stated."""
    sign = 1 if row.position > 0 else -1
    figures = (money.plain(each) for each in (sign * row.position, row.rate, sign * row.upfront + 0))
    stated = (
        *(row.account, row.counterparty_account)[::sign],
        row.terms.compression_id,
        row.trade_date,
        row.upfront_date,
    )
    return hashlib.sha256("|".join(map(str, (*stated, *figures))).encode()).hexdigest()


@transaction.atomic
def replace_all(rows: Sequence[Submission], *, upload: Upload, actor: User, now: datetime) -> Imported:
    access.require(actor, [Role.OPERATIONS], "import Gold Records")
    cycles.lock()
    controls = Controls((code for each in rows for code in (each.account, each.counterparty_account)), now)
    found = Imported()
    current = {each.reference: each for each in GoldRecord.objects.filter(removed_at=None)}
    terms_ids = Terms.ids_for(each.terms for each in rows)
    new = []
    seen = set()
    for row in rows:
        unknown = [code for code in (row.account, row.counterparty_account) if code not in controls.accounts]
        if row.trade_id in seen or unknown or row.terms.service != "CDS":
            why = f"there is no account {words.quoted(unknown[0])}" if unknown else "it is no CDS"
            found.skipped[row.row] = f"It was left out, as {'its id is repeated' if row.trade_id in seen else why}."
            continue
        seen.add(row.trade_id)
        if (old := current.get(row.trade_id)) and old.digest == _digest(row):
            found.outcomes[row.row] = "unchanged"
            del current[row.trade_id]
            continue
        found.outcomes[row.row] = "changed" if old else "new"
        trade_date = row.trade_date or controls.today("CDS")
        new.append(
            GoldRecord(
                **{name: getattr(row, name) for name in ("position", "rate", "upfront", "desk", "counterparty_desk")},
                reference=row.trade_id,
                terms_id=terms_ids[row.terms.compression_id],
                trade_date=trade_date,
                upfront_date=rules.upfront_date(row, trade_date),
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
