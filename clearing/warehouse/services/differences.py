"""Differences between the warehouse's records and the house's: found by file, or reported by a member."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.trades.models import Contract
from clearing.warehouse.files.layouts import WarehouseRecord
from clearing.warehouse.models import Difference
from clearing.warehouse.selectors import comparison
from clearing.warehouse.selectors.steps import REPORTERS, STEPS
from clearing.warehouse.services import messages
from portal import access, audit, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import House, User
from portal.roles import Role

Status = Difference.Status


@transaction.atomic
def reconcile(records: Sequence[WarehouseRecord], *, actor: User, now: datetime) -> list[Difference]:
    """Record and return the differences between the book and a file of all that the warehouse holds.

    A difference that an earlier file showed, and that this one does not, is resolved.
    """
    messages.lock_as_operator(actor, "reconcile the warehouse")
    from_earlier_files = Difference.objects.filter(status=Status.OPEN, reported_by=None)
    known = {(each.contract_name, each.detail): each for each in from_earlier_files}
    found = []
    for name, account_id, detail in dict.fromkeys(comparison.mismatches(records)):
        earlier = known.pop((name, detail), None)
        found.append(earlier or Difference(contract_name=name, account_id=account_id, detail=detail, found_at=now))
    from_earlier_files.filter(pk__any=[each.pk for each in known.values()]).update(
        status=Status.RESOLVED, resolution="A later file agrees."
    )
    new = Difference.objects.bulk_create([each for each in found if not each.pk])
    members = Difference.objects.filter(pk__any=[each.pk for each in new]).exclude(account=None)
    for member_id, number in Counter(members.values_list("account__member", flat=True)).items():
        text = (
            f"The trade warehouse has {words.count(number, 'new difference')} from the house's record of your "
            "contracts."
        )
        notices.tell_member(member_id, text, link=reverse("differences"), at=now, severity=notices.Severity.ACTION)
    text = f"Reconciled {words.count(len(records), 'warehouse record')}: {words.count(len(found), 'difference')}"
    audit.record("warehouse.reconciled", House.current(), text, actor=actor, members=[], at=now)
    return found


@transaction.atomic
def report(*, contract_id: str, detail: str, actor: User, now: datetime) -> Difference:
    """Record a difference that a member has noticed in one of its contracts, and tell operations."""
    access.require(actor, REPORTERS, "report a difference")
    named = Contract.objects.filter(pk=Contract.number_in(contract_id), terms__product="CDS")
    own = access.visible(named, actor).first()
    if own is None:
        raise Refused("unknown_contract", f"You have no CDS contract {words.quoted(contract_id)}.", field="contract_id")
    made = Difference.objects.create(
        contract_name=own.contract_id, account=own.account, detail=detail, reported_by=actor, found_at=now
    )
    text = f"{actor.member} reported that the trade warehouse differs on {own.contract_id}: {detail}"
    audit.record("warehouse.reported", own, text, actor=actor, members=[actor.member_id], at=now)
    notices.tell_staff(Role.OPERATIONS, text, link=made.get_absolute_url(), at=now, severity=notices.Severity.ACTION)
    return made


@transaction.atomic
def resolve(difference_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Close a difference with a reason, and tell its member."""
    difference = access.lock(Difference.objects.all(), actor, pk=difference_id)
    access.require(actor, STEPS["resolve"].roles, "resolve a difference")
    if difference.status not in STEPS["resolve"].statuses:
        raise Conflict("wrong_status", "This difference is resolved already.")
    difference.status = Status.RESOLVED
    difference.resolution = reasons.checked(reason, "the member")
    difference.save()
    member_id = difference.account.member_id if difference.account else None
    text = f"The trade warehouse difference on {difference.contract_name} is resolved: {difference.resolution}"
    audit.record("warehouse.resolved", difference, text, actor=actor, members=[member_id], at=now)
    if member_id:
        notices.tell_member(member_id, text, link=difference.get_absolute_url(), at=now)
