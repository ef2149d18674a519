from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import Any

from collateral.bank import files, matching, services
from collateral.bank.files import Item
from collateral.models import Break
from portal import calendars, money, words
from portal.models import Upload, User
from portal.roles import Role
from portal.uploads.kinds import Kind, Outcome


def apply(items: list[Item], upload: Upload) -> Outcome:
    outcome = Outcome(["Finding", "Value date", "Reference", "At the bank", "In the ledger"], accepted=len(items))
    pairs = sorted(services.reconcile(items, upload), key=lambda pair: pair.verdict == matching.MATCHED)
    for pair in pairs:
        status = "matched" if pair.verdict == matching.MATCHED else "break"
        outcome.add_line(status, partial(_cells, services.as_break(pair, upload)))
    matched = sum(pair.verdict == matching.MATCHED for pair in pairs)
    outcome.summary = f"{words.count(matched, 'item')} matched, with {words.count(len(pairs) - matched, 'break')}."
    return outcome


def _cells(each: Break) -> list[str]:
    amounts = ("" if amount is None else money.show(amount, each.currency) for amount in (each.at_bank, each.in_ledger))
    return [each.kind.capitalize(), str(each.value_date), each.reference, *amounts]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Today's statement, as the ledger expects it."""
    if user.role == Role.TREASURY:
        yield from map(
            asdict, services.postings(services.bank_lines().filter(entry__value_date=calendars.local_date(now)))
        )


STATEMENT = Kind(
    name="statement",
    title="Bank statement",
    about="Each item is matched to the ledger, and what differs is listed under Breaks. It posts nothing.",
    formats="CSV, XLSX, XLS, or camt.053",
    roles=(Role.TREASURY,),
    layout=files.LAYOUT,
    read=files.read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
