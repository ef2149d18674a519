"""The two uploads that come from the trade warehouse."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any

from clearing.warehouse.files import layouts
from clearing.warehouse.files.layouts import Reply, WarehouseRecord
from clearing.warehouse.models import Message
from clearing.warehouse.selectors import comparison
from clearing.warehouse.selectors.steps import OPERATORS
from clearing.warehouse.services import differences, messages
from portal import access, words
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome


def apply_replies(rows: list[Reply], upload: Upload) -> Outcome:
    """Record a file of replies, and return what became of each."""
    faults = messages.record_replies(rows, actor=upload.user, now=upload.received_at)
    outcome = Outcome(["Message", "Contract", "Reply"], accepted=len(rows) - len(faults))
    outcome.errors += [Problem(row, None, why) for row, why in faults.items()]
    for each in rows:
        cells = [str(each.message_id or ""), each.contract_id, each.reply]
        outcome.add_line("refused" if each.row in faults else "done", cells.copy)
    outcome.summary = f"{words.count(outcome.accepted, 'reply', 'replies')} taken, and {len(faults):,} not."
    return outcome


def apply_records(rows: list[WarehouseRecord], upload: Upload) -> Outcome:
    """Reconcile a file of records with the book, and return the differences."""
    found = differences.reconcile(rows, actor=upload.user, now=upload.received_at)
    outcome = Outcome(["Contract", "Difference"], accepted=len(rows))
    for each in found:
        outcome.add_line("break", [each.contract_name, each.detail].copy)
    outcome.summary = f"{words.count(len(rows), 'record')} compared: {words.count(len(found), 'difference')}."
    return outcome


def _acknowledgements(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    sent = access.visible(Message.objects.filter(status=Message.Status.SENT), user)
    return ({"reply": "acknowledged", "message_id": pk} for pk in sent.order_by("pk").values_list("pk", flat=True))


def _records(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    rows = layouts.outgoing(comparison.expected_holdings() if user.role in OPERATORS else ())
    return ({name: row[name] for name in layouts.RECORDS.names} for row in rows)


REPLIES = Kind(
    name="warehouse-replies",
    title="Warehouse replies",
    about="The trade warehouse's acknowledgements and refusals, and the references that members have renamed there.",
    roles=OPERATORS,
    layout=layouts.REPLIES,
    read=layouts.read_replies,
    describe=asdict,
    apply=apply_replies,
    sample=_acknowledgements,
)
RECORDS = Kind(
    name="warehouse-records",
    title="Warehouse records",
    about="Every cleared CDS that the trade warehouse holds, to be reconciled with the house's book.",
    roles=OPERATORS,
    layout=layouts.RECORDS,
    read=layouts.read_records,
    describe=asdict,
    apply=apply_records,
    sample=_records,
)
