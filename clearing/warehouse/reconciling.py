"""Differences between the warehouse's records and the house's: found by file, or reported by a member."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from clearing.products.terms import reference_key
from clearing.trades.models import Contract
from clearing.warehouse import files, services
from clearing.warehouse.files import Held
from clearing.warehouse.models import Difference, Message
from portal import access, audit, exports, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import House, User
from portal.roles import INSTRUCTORS, Role

Status = Difference.Status


def expected() -> list[Message]:
    """The creations of what the warehouse should hold: contracts that it has acknowledged, and that are live."""
    created = Message.objects.whole().filter(action=Message.Action.CREATE, status=Message.Status.ACKNOWLEDGED)
    return list(created.filter(contract__ended_by=None).order_by("pk"))


def _compare(records: Sequence[Held]) -> Iterator[tuple[str, int | None, str]]:
    ours = expected()
    rows = {row["contract_id"]: (each.account_id, row) for each, row in zip(ours, files.outgoing(ours), strict=True)}
    numbers = [Contract.number_in(each.contract_id) for each in records]
    seen = set()
    # What is on its way there can rightly be in either state.
    outstanding = Q(contract__any=numbers, status__in=Message.OUTSTANDING)
    in_transit = set(Message.objects.filter(outstanding).values_list("contract", flat=True))
    accounts = dict(Contract.objects.filter(pk__any=numbers).values_list("pk", "account"))
    for number, record in zip(numbers, records, strict=True):
        name = record.contract_id
        if name in seen:
            yield name, accounts.get(number), "The warehouse holds it more than once."
        elif name in rows:
            for column in files.ECONOMICS:
                theirs = getattr(record, column)
                own = rows[name][1][column]
                if theirs != own and not (column == "reference" and reference_key(theirs) == reference_key(own)):
                    # The other account may be another member's.
                    shown = "another" if column == "account" else exports.json_value(theirs)
                    yield (
                        name,
                        accounts[number],
                        f"Its {column} is {shown} in the warehouse, and {exports.json_value(own)} here.",
                    )
        elif number not in in_transit:
            yield (
                name,
                accounts.get(number),
                f"The warehouse holds it, and here it {'has ended' if number in accounts else 'is unknown'}.",
            )
        seen.add(name)
    yield from (
        (name, account_id, "The warehouse does not hold it.")
        for name, (account_id, _) in rows.items()
        if name not in seen
    )


@transaction.atomic
def reconcile(records: Sequence[Held], *, actor: User, now: datetime) -> list[Difference]:
    """Against all that the warehouse holds. What an earlier file showed, and this one does not, is resolved."""
    services.start(actor, "reconcile the warehouse")
    standing = Difference.objects.filter(status=Status.OPEN, reported_by=None)
    known = {(each.contract_name, each.detail): each for each in standing}
    found = [
        known.pop((name, detail))
        if (name, detail) in known
        else Difference(contract_name=name, account_id=account_id, detail=detail, found_at=now)
        for name, account_id, detail in dict.fromkeys(_compare(records))
    ]
    standing.filter(pk__any=[each.pk for each in known.values()]).update(
        status=Status.RESOLVED, resolution="A later file agrees."
    )
    new = Difference.objects.bulk_create([each for each in found if not each.pk])
    members = Difference.objects.filter(pk__any=[each.pk for each in new]).exclude(account=None)
    for member_id, number in Counter(members.values_list("account__member", flat=True)).items():
        text = (
            f"The trade warehouse has {words.count(number, 'new difference')} from the house's record of your "
            "contracts."
        )
        notices.tell_member(member_id, text, link=reverse("differences"), at=now)
    text = f"Reconciled {words.count(len(records), 'warehouse record')}: {words.count(len(found), 'difference')}"
    audit.record("warehouse.reconciled", House.current(), text, actor=actor, members=[], at=now)
    return found


@transaction.atomic
def report(*, contract_id: str, detail: str, actor: User, now: datetime) -> Difference:
    access.require(actor, INSTRUCTORS, "report a difference")
    own = access.visible(
        Contract.objects.filter(pk=Contract.number_in(contract_id), terms__product="CDS"), actor
    ).first()
    if own is None:
        raise Refused("unknown_contract", f"You have no CDS contract {words.quoted(contract_id)}.", field="contract_id")
    made = Difference.objects.create(
        contract_name=own.contract_id, account=own.account, detail=detail, reported_by=actor, found_at=now
    )
    audit.record(
        "warehouse.reported", own, f"Reported a difference: {detail}", actor=actor, members=[actor.member_id], at=now
    )
    notices.tell_staff(
        Role.OPERATIONS, f"{actor.member} reports a difference in {made}", link=reverse("differences"), at=now
    )
    return made


@transaction.atomic
def resolve(difference_id: int, *, reason: str, actor: User, now: datetime) -> None:
    difference = access.lock(Difference.objects.all(), actor, pk=difference_id)
    access.require(actor, [Role.OPERATIONS], "resolve a difference")
    if difference.status != Status.OPEN:
        raise Conflict("wrong_status", "This difference is resolved already.")
    difference.status = Status.RESOLVED
    difference.resolution = reasons.checked(reason, "the member")
    difference.save()
    member_id = difference.account.member_id if difference.account else None
    text = f"{difference} Resolved: {difference.resolution}"
    audit.record("warehouse.resolved", difference, text, actor=actor, members=[member_id], at=now)
    if member_id:
        notices.tell_member(member_id, text, link=f"{reverse('differences')}?status=resolved", at=now)
