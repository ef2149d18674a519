from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any

from clearing.warehouse import files, reconciling, services
from clearing.warehouse.files import Held, Reply
from clearing.warehouse.models import Message
from portal import access, words
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.roles import Role
from portal.uploads.kinds import Kind, Outcome


def take(rows: list[Reply], upload: Upload) -> Outcome:
    faults = services.take(rows, actor=upload.user, now=upload.received_at)
    outcome = Outcome(["Message", "Contract", "Reply"], accepted=len(rows) - len(faults))
    outcome.errors += [Problem(row, None, why) for row, why in faults.items()]
    for each in rows:
        outcome.add_line(
            "refused" if each.row in faults else "done", [str(each.message_id or ""), each.contract_id, each.reply].copy
        )
    outcome.summary = f"{words.count(outcome.accepted, 'reply', 'replies')} taken, and {len(faults):,} not."
    return outcome


def reconcile(rows: list[Held], upload: Upload) -> Outcome:
    found = reconciling.reconcile(rows, actor=upload.user, now=upload.received_at)
    outcome = Outcome(["Contract", "Difference"], accepted=len(rows))
    for each in found:
        outcome.add_line("break", [each.contract_name, each.detail].copy)
    outcome.summary = f"{words.count(len(rows), 'record')} compared: {words.count(len(found), 'difference')}."
    return outcome


def _acknowledgements(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    sent = access.visible(Message.objects.filter(status=Message.Status.SENT), user)
    return ({"reply": "acknowledged", "message_id": pk} for pk in sent.order_by("pk").values_list("pk", flat=True))


def _records(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    rows = files.outgoing(reconciling.expected() if user.role == Role.OPERATIONS else ())
    return ({name: row[name] for name in files.RECORDS.names} for row in rows)


REPLIES = Kind(
    name="warehouse-replies",
    title="Warehouse replies",
    about="The trade warehouse's acknowledgements and refusals, and the references that members have renamed there.",
    roles=(Role.OPERATIONS,),
    layout=files.REPLIES,
    read=files.read_replies,
    describe=asdict,
    apply=take,
    sample=_acknowledgements,
)
RECORDS = Kind(
    name="warehouse-records",
    title="Warehouse records",
    about="Every cleared CDS that the trade warehouse holds, to be reconciled with the house's book.",
    roles=(Role.OPERATIONS,),
    layout=files.RECORDS,
    read=files.read_records,
    describe=asdict,
    apply=reconcile,
    sample=_records,
)
