"""Taking allocation notices in, and the filed grounds on which one is ineligible."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.allocation import rules
from clearing.allocation.models import Allocation
from clearing.allocation.rules import Ineligible, Share
from clearing.allocation.selectors import allocations, clients, orders
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.allocation.selectors.steps import SENDERS
from clearing.allocation.services import acceptance
from clearing.margin.services.checks import Check, Refusal
from clearing.registration import rules as trade_rules
from clearing.registration.selectors.controls import Controls
from clearing.trades.models import Contract
from portal import access, timetable, words
from portal.models import Account, Upload, User


@dataclass
class Notice:
    """A notice holds the rows that were sent for one contract, and what came of them."""

    shares: list[Share]
    contract: Contract | None = None
    amounts: dict[str, Decimal] = field(default_factory=dict)
    refusal: Ineligible | None = None
    allocation: Allocation | None = None


@transaction.atomic
def allocate(shares: Sequence[Share], *, actor: User, now: datetime, upload: Upload | None = None) -> list[Notice]:
    """Take in a notice for each contract that the shares name, and return them all. Each stands or falls alone."""
    access.require(actor, SENDERS, "send an allocation notice")
    by_contract = defaultdict(list)
    for share in shares:
        by_contract[share.contract_id].append(share)
    controls = Controls((share.account for share in shares), now)
    numbers = [Contract.number_in(name) for name in by_contract]
    named = access.visible(Contract.objects.filter(pk__any=numbers), actor)
    check = Check([*controls.accounts.values(), *Account.objects.filter(pk__in=named.values("account"))], now)
    contracts = {contract.contract_id: contract for contract in named.for_display().select_related("ended_by")}
    due_at = controls.calendar.next_session_close(now, timetable.CLOSE)

    sent = [Notice(rows, contracts.get(name)) for name, rows in by_contract.items()]
    for notice in sent:
        try:
            contract = _unallocated_contract(notice, controls)
            giver = contract.account
            for share in notice.shares:
                if fault := clients.why_barred(share.account, giver.member_id, giver.service_id, controls, actor):
                    raise Ineligible(share, "account", fault)
            notice.amounts = rules.amounts_by_account(notice.shares, orders.as_order(contract))
        except Ineligible as refusal:
            notice.refusal = refusal
            continue
        allocation = Allocation(contract=contract, upload=upload, sent_by=actor, at=now, due_at=due_at)
        notice.allocation = allocation
        receivers = {controls.accounts[code]: amount for code, amount in notice.amounts.items()}
        if failed_check := acceptance.start(allocation, receivers, check):
            share = _share_to_blame(notice, failed_check, controls, actor)
            seen = AllocationForReader.seen_by(allocations.with_details().get(pk=allocation.pk), actor)
            notice.refusal = Ineligible(share, "account", seen.reason)
    check.save()
    return sent


def _share_to_blame(notice: Notice, refusal: Refusal, controls: Controls, actor: User) -> Share:
    """Return the row against which a refusal is shown. No row may give away another member's shortage."""
    for share in notice.shares:
        account = controls.accounts[share.account]
        may_know = actor.is_house_staff or account.member_id == actor.member_id
        if may_know and account.pk in refusal.by_account:
            return share
    return notice.shares[0]


def _unallocated_contract(notice: Notice, controls: Controls) -> Contract:
    """Return a notice's contract, or raise `Ineligible` if it cannot be allocated today."""
    first = notice.shares[0]
    contract = notice.contract
    if contract is None:
        raise Ineligible(first, "contract_id", f"You have no contract {words.quoted(first.contract_id)}.")
    if contract.account.kind != Account.Kind.SUSPENSION:
        message = (
            f"It is not unallocated: it is in {contract.account}, which is no suspension account. "
            "An allocation is final, unless it is returned as wrong."
        )
        raise Ineligible(first, "contract_id", message)
    if contract.ended_by:
        rest = orders.what_is_left(contract)
        way_out = f" What is left of the order is {rest}." if rest else ""
        raise Ineligible(
            first,
            "contract_id",
            f"It is no longer unallocated: it was allocated on {words.moment(contract.ended_by.at)}.{way_out}",
        )
    for _, message in trade_rules.session_faults(controls.calendar, controls.today(contract.account.service_id)):
        raise Ineligible(first, "contract_id", message)
    return contract
