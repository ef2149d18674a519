"""Sending messages to the warehouse, and taking its replies."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Max, Q
from django.urls import reverse

from clearing.trades.models import Contract
from clearing.warehouse.files.layouts import Reply
from clearing.warehouse.models import Message
from clearing.warehouse.selectors.steps import OPERATORS, SEND
from portal import access, audit, locks, notices, words
from portal.errors import Conflict
from portal.models import House, Member, User

LOCK = "warehouse"
Status = Message.Status


def lock_as_operator(actor: User, action: str) -> None:
    """Refuse anyone but operations, and hold the warehouse's lock until the commit."""
    access.require(actor, OPERATORS, action)
    locks.hold_until_commit(LOCK)


@transaction.atomic
def send(*, actor: User, now: datetime) -> int:
    """Put what is queued, and what was refused, into a new batch, and return its number."""
    lock_as_operator(actor, "send to the warehouse")
    batch: int = Message.objects.aggregate(last=Max("batch", default=0))["last"] + 1
    count = Message.objects.filter(status__in=SEND.statuses).update(status=Status.SENT, batch=batch)
    if not count:
        raise Conflict("nothing_queued", "No message waits to be sent.")
    text = f"Put {words.count(count, 'message')} into warehouse batch {batch}"
    audit.record("warehouse.sent", House.current(), text, actor=actor, members=[], at=now)
    return batch


@transaction.atomic
def record_replies(replies: Sequence[Reply], *, actor: User, now: datetime) -> dict[int, str]:
    """Record each reply that fits its message, and return, by row, why each of the others does not."""
    lock_as_operator(actor, "take the warehouse's replies")
    rows = Message.objects.select_related("account__member").select_for_update(no_key=True, of=("self",)).order_by("pk")
    renamed = [Contract.number_in(each.contract_id) for each in replies if each.reply == "renamed"]
    named = Q(pk__any=[each.message_id for each in replies]) | Q(contract__any=renamed)
    by_id = {each.pk: each for each in rows.filter(named)}
    creations = {each.contract_id: each for each in by_id.values() if each.action == Message.Action.CREATE}
    faults = {}
    told = Counter[tuple[Member, str]]()
    for reply in replies:
        is_rename = reply.reply == "renamed"
        message = creations.get(Contract.number_in(reply.contract_id)) if is_rename else by_id.get(reply.message_id)
        if message is None:
            missing = f"CDS contract {words.quoted(reply.contract_id)}" if is_rename else f"message {reply.message_id}"
            faults[reply.row] = f"There is no {missing}."
        elif fault := _fault(reply, message):
            faults[reply.row] = fault
        elif is_rename:
            _rename(message, reply.trade_reference, actor, now)
        elif message.status != reply.reply:
            message.status = reply.reply
            message.answered_at = now
            message.reason = reply.reason if reply.reply == Status.REFUSED else ""
            told[message.account.member, reply.reply] += 1
    Message.objects.bulk_update(by_id.values(), ["status", "answered_at", "reason", "trade_reference"], batch_size=500)
    for (member, status), number in told.items():
        text = f"The trade warehouse {status} {words.count(number, 'message')} about the CDS contracts of {member}."
        audit.record(f"warehouse.{status}", House.current(), text, actor=actor, members=[member.pk], at=now)
        if status == Status.REFUSED:
            link = f"{reverse('warehouse')}?status=refused"
            notices.tell_member(member.pk, text, link=link, at=now, severity=notices.Severity.ACTION)
    return faults


def _rename(message: Message, trade_reference: str, actor: User, now: datetime) -> None:
    contract = Contract(pk=message.contract_id)
    text = f"The warehouse renamed {contract} from {message.trade_reference} to {trade_reference}"
    audit.record("warehouse.renamed", contract, text, actor=actor, members=[message.account.member_id], at=now)
    message.trade_reference = trade_reference


def _fault(reply: Reply, message: Message) -> str:
    """Return why a reply does not fit its message, or nothing if it does."""
    name = Contract.name_of(message.contract_id)
    if reply.reply == "renamed":
        return "" if message.status == Status.ACKNOWLEDGED else f"The warehouse has not acknowledged {name}."
    if reply.contract_id not in ("", name):
        return f"{message} is about {name}, not {words.quoted(reply.contract_id)}."
    # A repeat does no harm, and a refusal can be mended at the warehouse's end.
    is_in_order = message.status in (Status.SENT, Status.REFUSED, reply.reply)
    return "" if is_in_order else f"{message} is {message.status}, and so awaits no reply."
