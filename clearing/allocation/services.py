"""Allocating bunched orders out of a suspension account."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from clearing.allocation import rules
from clearing.allocation.models import Allocation
from clearing.allocation.rules import Ineligible, Share
from clearing.margin import holdings
from clearing.margin.checks import Check
from clearing.trades import book
from clearing.trades import rules as trade_rules
from clearing.trades.controls import Controls
from clearing.trades.models import Contract, Event
from portal import access, audit, bulk, money, notices, timetable, words
from portal.calendars import HouseCalendar
from portal.models import Account, SpecialDay, Upload, User
from portal.roles import INSTRUCTORS, Role

SENDERS = (*INSTRUCTORS, Role.OPERATIONS)


@dataclass
class Notice:
    """The rows of one contract, and what came of them."""

    shares: list[Share]
    contract: Contract | None = None
    amounts: dict[str, Decimal] = field(default_factory=dict)
    refusal: Ineligible | None = None
    allocation: Allocation | None = None


def unallocated() -> QuerySet[Contract]:
    return Contract.objects.live().for_display().filter(account__kind=Account.Kind.SUSPENSION).select_related("trade")


def due_at(contract: Contract, calendar: HouseCalendar) -> datetime:
    """The close of the day on which the order cleared. Allocating a part of it does not buy more time."""
    cleared_at = contract.trade.decided_at if contract.trade else None
    return calendar.next_close(cleared_at or contract.created_at, timetable.CLOSE)


@transaction.atomic
def allocate(shares: Sequence[Share], *, actor: User, now: datetime, upload: Upload | None = None) -> list[Notice]:
    access.require(actor, SENDERS, "send an allocation notice")
    by_contract = defaultdict(list)
    for share in shares:
        by_contract[share.contract_id].append(share)
    controls = Controls((share.account for share in shares), now)
    named = access.visible(Contract.objects.filter(pk__any=[Contract.number_in(name) for name in by_contract]), actor)
    ends = [*controls.accounts.values(), *Account.objects.filter(pk__in=named.values("account"))]
    check = Check(ends, now)
    contracts = {contract.contract_id: contract for contract in named.for_display().select_related("ended_by")}

    sent = [Notice(own, contracts.get(name)) for name, own in by_contract.items()]
    for notice in sent:
        try:
            contract = _unallocated_contract(notice, controls)
            for share in notice.shares:
                _check_receiver(share, contract, controls)
            notice.amounts = rules.amounts(notice.shares, contract.notional, contract.currency)
            _check_cover(notice, contract, controls, check)
        except Ineligible as refusal:
            notice.refusal = refusal
        else:
            receivers = {controls.accounts[code]: amount for code, amount in notice.amounts.items()}
            notice.allocation = _carry_out(contract, receivers, actor, now, upload)
    check.keep()
    return sent


def _check_cover(notice: Notice, contract: Contract, controls: Controls, check: Check) -> None:
    """Every receiving account must have it. The suspension account gives back the buffer that it was using."""
    whole, moved = holdings.of_one(contract), sum(notice.amounts.values())
    legs = [
        (controls.accounts[code], whole.times(float(size / contract.notional))) for code, size in notice.amounts.items()
    ]
    if refusal := check.admit(
        [*legs, (contract.account, whole.times(-float(moved / contract.notional)))], unchecked=contract.account
    ):
        short = (each for each in notice.shares if controls.accounts[each.account].pk in refusal.by_account)
        why = refusal.unpriceable or " ".join(refusal.by_account.values())
        raise Ineligible(
            next(short, notice.shares[0]), "account", f"It failed the Notional and Collateral Check. {why}"
        )


def _unallocated_contract(notice: Notice, controls: Controls) -> Contract:
    first, contract = notice.shares[0], notice.contract
    if contract is None:
        raise Ineligible(first, "contract_id", f"You have no contract {words.quoted(first.contract_id)}.")
    if contract.account.kind != Account.Kind.SUSPENSION:
        message = (
            f"It is not unallocated: it is in {contract.account}, which is no suspension account. "
            "An allocation is final."
        )
        raise Ineligible(first, "contract_id", message)
    if contract.ended_by:
        rest = unallocated().filter(trade=contract.trade_id or 0).first()
        way_out = f" What is left of the order is {rest}." if rest else ""
        raise Ineligible(
            first,
            "contract_id",
            f"It is no longer unallocated: it was allocated on {words.moment(contract.ended_by.at)}.{way_out}",
        )
    for _, message in trade_rules.closure(controls.calendar, controls.today(contract.account.service_id)):
        raise Ineligible(first, "contract_id", message)
    return contract


def _check_receiver(share: Share, contract: Contract, controls: Controls) -> None:
    account, suspension = controls.accounts.get(share.account), contract.account
    if account and account.member_id != suspension.member_id:
        if account.kind == Account.Kind.HOUSE:
            raise Ineligible(
                share, "account", f"{account} is another member's house account, to which nothing may be allocated."
            )
        message = (
            f"{account} is another member's account. This house allocates only within the FCM that holds the order."
        )
        raise Ineligible(share, "account", message)
    for _, message in controls.on_account("account", share.account, suspension.service_id):
        raise Ineligible(share, "account", message)
    if account and account.kind == Account.Kind.SUSPENSION:
        raise Ineligible(share, "account", f"{account} is a suspension account. Leave out what is to stay unallocated.")


def _carry_out(
    contract: Contract, amounts: dict[Account, Decimal], actor: User, now: datetime, upload: Upload | None
) -> Allocation:
    """Split within the suspension account, then transfer the parts. The whole to one account needs no split."""
    allocation = Allocation(contract=contract, allocated=sum(amounts.values()), upload=upload, sent_by=actor, at=now)
    bulk.assign_ids([allocation])
    link, sign = allocation.get_absolute_url(), 1 if contract.position > 0 else -1
    sizes = [size for size in (*amounts.values(), contract.notional - allocation.allocated) if size]
    parts, changes = [contract], []
    if len(sizes) > 1:
        upfronts = money.split(contract.upfront, sizes, contract.currency)
        parts = [
            book.successor(contract, account_id=contract.account_id, position=sign * size, upfront=upfront)
            for size, upfront in zip(sizes, upfronts, strict=True)
        ]
        bulk.assign_ids(parts)
        changes.append(
            book.Change(
                Event(kind=Event.Kind.SPLIT, reason=f"Split by allocation {allocation.pk}", link=link),
                [contract.pk],
                parts,
            )
        )
    moving = list(zip(parts, amounts, strict=False))
    transfer = book.Change(
        Event(kind=Event.Kind.TRANSFER, reason=f"Transfer by allocation {allocation.pk}", link=link),
        [part.pk for part, _ in moving],
        [
            book.successor(part, account_id=account.pk, position=part.position, upfront=part.upfront)
            for part, account in moving
        ],
    )
    book.apply([*changes, transfer], now)
    allocation.transfer, allocation.remainder = transfer.event, parts[-1] if len(parts) > len(amounts) else None
    allocation.save(force_insert=True)

    text = (
        f"Allocated {money.show(allocation.allocated, contract.currency)} of {contract} to "
        f"{words.listed(map(str, amounts), 'and')}."
    )
    member_id = contract.account.member_id
    audit.record("allocation.made", allocation, text, actor=actor, members=[member_id], at=now)
    notices.tell_member(member_id, text, link=link, at=now, but=actor)
    return allocation


@transaction.atomic
def flag_overdue(*, member_id: int, now: datetime) -> None:
    """What is unallocated at the close stays in suspension, and the FCM and the house are told."""
    calendar = SpecialDay.calendar()
    overdue = [
        contract for contract in unallocated().filter(account__member=member_id) if due_at(contract, calendar) <= now
    ]
    if overdue:
        member, link = overdue[0].account.member, reverse("allocation")
        text = f"{member} has {words.count(len(overdue), 'bunched order')} overdue for allocation."
        audit.record("allocation.overdue", member, text, actor=None, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=link, at=now)
        notices.tell_staff(Role.OPERATIONS, text, link=link, at=now)
