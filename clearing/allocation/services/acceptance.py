"""A notice's life once it is found eligible: every member on both ends accepts, or it is rejected."""

from collections.abc import Collection, Mapping
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.allocation.models import Allocation, End, Part
from clearing.allocation.selectors import allocations, orders
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.allocation.selectors.steps import STEPS
from clearing.allocation.services import booking
from clearing.margin.services.checks import Check, Refusal
from clearing.registration import rules as trade_rules
from clearing.registration.selectors.controls import Controls
from clearing.takeup.selectors import settings as setting_selectors
from clearing.trades.models import Contract
from collateral.services import cover
from portal import access, audit, notices, reasons, words
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import Role
from portal.workflows import Step

Status = Allocation.Status


def start(allocation: Allocation, amounts: Mapping[Account, Decimal], check: Check) -> Refusal:
    """Record a notice or a return, and conclude it at once if every member has agreed. Return any refusal.

    Sending it is the giver's acceptance, unless its executing party sent it. An account on automatic take-up
    accepts a notice unasked, but not a return.
    """
    source = allocation.contract.account
    actor = allocation.sent_by
    now = allocation.at
    allocation.status = Status.WAITING
    allocation.allocated = sum(amounts.values(), Decimal(0))
    allocation.save()
    Part.objects.bulk_create(
        Part(allocation=allocation, account=account, notional=size) for account, size in amounts.items()
    )
    settings = setting_selectors.by_account([source, *amounts])
    agrees: dict[int, bool] = {}
    for account in (source, *amounts):
        is_senders = account.member_id == source.member_id and actor.role != Role.EXECUTOR
        is_automatic = not allocation.is_return and account.pk in settings and settings[account.pk].intraday
        agrees[account.member_id] = agrees.get(account.member_id, True) and (is_senders or is_automatic)
    End.objects.bulk_create(
        End(allocation=allocation, member_id=member_id, accepted_at=now if agreed else None)
        for member_id, agreed in agrees.items()
    )
    if all(agrees.values()):
        return _conclude(allocation, check, actor, now)
    news = f"It waits for acceptance until {words.moment(allocation.due_at or now)}."
    _tell_parties(allocation, "sent", news, actor, now)
    return Refusal()


def _find_with_accounts(allocation_id: int, actor: User) -> tuple[Allocation, list[Account]]:
    """Return a notice, and its accounts with the giving one first."""
    allocation = access.find(allocations.with_details(), actor, pk=allocation_id)
    return allocation, [allocation.contract.account, *(part.account for part in allocation.parts.all())]


def _read_under_lock(allocation: Allocation, step: Step, now: datetime) -> Allocation:
    """Return the notice as it stands now that its cover is locked, or refuse a step that is no longer open."""
    cover.assert_locked([allocation.contract.account_id])
    fresh = allocations.with_details().get(pk=allocation.pk)
    if fresh.status not in step.statuses:
        raise Conflict("wrong_status", f"{fresh} is {fresh.status} already.")
    if fresh.due_at and now >= fresh.due_at:
        raise Conflict("lapsed", f"{fresh} lapsed at {words.moment(fresh.due_at)}.")
    return fresh


@transaction.atomic
def accept(allocation_id: int, *, actor: User, now: datetime) -> None:
    """Record a member's acceptance. The last one carries the notice out, or rejects it if the cover is lacking."""
    allocation, accounts = _find_with_accounts(allocation_id, actor)
    access.require(actor, STEPS["accept"].roles, "accept an allocation")
    check = Check(accounts, now)
    allocation = _read_under_lock(allocation, STEPS["accept"], now)
    controls = Controls([], now)
    for _, message in trade_rules.session_faults(controls.calendar, controls.today(accounts[0].service_id)):
        raise Conflict("house_closed", message)
    newly_accepted = allocation.ends.filter(member=actor.member_id or 0, accepted_at=None).update(accepted_at=now)
    if not newly_accepted:
        raise Conflict("wrong_status", f"{actor.member} has accepted it already.")
    summary = f"Accepted {str(allocation).lower()}, {AllocationForReader.seen_by(allocation, actor).summary}"
    audit.record("allocation.accepted", allocation, summary, actor=actor, members=[actor.member_id], at=now)
    if not allocation.ends.filter(accepted_at=None).exists():
        _conclude(allocation, check, actor, now)
        check.save()


@transaction.atomic
def reject(allocation_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Reject a waiting notice or return, as any party to it can. From its sender, that withdraws it."""
    allocation, accounts = _find_with_accounts(allocation_id, actor)
    access.require(actor, STEPS["reject"].roles, "reject an allocation")
    source = accounts[0]
    cover.lock([source.pk])
    allocation = _read_under_lock(allocation, STEPS["reject"], now)
    why = reasons.checked(reason, "the sender")
    # One receiver does not learn of another.
    said = f"{actor.member or actor.client or 'Operations'}: {why}"
    allocation.ends.filter(member__in=[source.member_id, actor.member_id]).update(detail=said)
    if actor.member_id in (None, source.member_id):
        allocation.ends.update(detail=f"{actor.member or 'The sender'}: {why}")
    _mark_rejected(allocation, "A party rejected it.", actor, now)


@transaction.atomic
def lapse(*, member_id: int, now: datetime) -> None:
    """Reject each of a giving member's notices and returns whose time for acceptance is over."""
    due = orders.waiting_notices().filter(contract__account__member=member_id, due_at__lte=now)
    cover.lock(due.values_list("contract__account", flat=True))
    for allocation in due.order_by("pk"):
        _mark_rejected(allocation, "Not every member had accepted it by the close.", None, now)


def _conclude(allocation: Allocation, check: Check, actor: User, now: datetime) -> Refusal:
    """Carry out a notice that every member has accepted, or reject it and return the refusal."""
    contract = Contract.objects.for_display().get(pk=allocation.successor_id or allocation.contract_id)
    parts = Part.objects.filter(allocation=allocation).select_related("account")
    amounts = {part.account: part.notional for part in parts}
    faults = _account_faults(amounts, now)
    if contract.ended_by_id:
        reason = "The contract has ended meanwhile."
        refusal = Refusal(reason)
    elif Account.objects.filter(pk=contract.account_id, member__in_default=True).exists():
        reason = "The member that holds the contract is in default, and frozen."
        refusal = Refusal(reason)
    elif faults:
        reason = "An account can no longer take it."
        refusal = Refusal(by_account=faults)
    else:
        refusal = booking.check_cover(contract, amounts, check)
        reason = f"It failed the Notional and Collateral Check. {refusal.unpriceable}".strip()
    if refusal:
        _save_details(allocation, [contract.account, *amounts], refusal)
        _mark_rejected(allocation, reason, actor, now)
        return refusal
    allocation.transfer, allocation.remainder = booking.carry_out(allocation, contract, amounts, now)
    allocation.status = Status.DONE
    allocation.decided_at = now
    allocation.save()
    if allocation.remainder:
        orders.notices_waiting_on(contract.pk).update(successor=allocation.remainder)
    _tell_parties(allocation, "made", "It is carried out.", actor, now)
    return refusal


def _account_faults(receivers: Collection[Account], now: datetime) -> dict[int, str]:
    """Return, by account, why a receiver can no longer take a contract."""
    controls = Controls((account.code for account in receivers), now)
    faults = {}
    for account in receivers:
        for _, message in controls.on_account("account", account.code, account.service_id):
            faults[account.pk] = message
    return faults


def _save_details(allocation: Allocation, accounts: Collection[Account], refusal: Refusal) -> None:
    """Keep for each member what a refusal says of its own accounts."""
    for end in End.objects.filter(allocation=allocation):
        own = [account.pk for account in accounts if account.member_id == end.member_id]
        end.detail = " ".join(refusal.by_account[pk] for pk in own if pk in refusal.by_account)
        end.save()


def _mark_rejected(allocation: Allocation, reason: str, actor: User | None, now: datetime) -> None:
    allocation.status = Status.REJECTED
    allocation.decided_at = now
    allocation.reason = reason
    allocation.save()
    _tell_parties(allocation, "rejected", "", actor, now)


def _tell_parties(allocation: Allocation, action: str, news: str, actor: User | None, now: datetime) -> None:
    """Audit a change, and tell each party as much of it as that party may know."""
    allocation = allocations.with_details().get(pk=allocation.pk)
    link = allocation.get_absolute_url()

    def text(member_id: int | None) -> str:
        seen = AllocationForReader(allocation, member_id)
        return f"{allocation}, {seen.summary}. {news or f'Rejected. {seen.reason}'}"

    for end in allocation.ends.all():
        # The audit trail names its actor's member, which another receiver may not know of.
        is_known = actor and (
            AllocationForReader(allocation, end.member_id).gives
            or actor.member_id in (None, end.member_id)
            or actor == allocation.sent_by
        )
        summary = text(end.member_id)
        audit.record(
            f"allocation.{action}",
            allocation,
            summary,
            actor=actor if is_known else None,
            members=[end.member_id],
            at=now,
        )
        severity = _severity(allocation, end)
        notices.tell_member(
            end.member_id, summary, link=link, at=now, but=actor, by_email=not end.accepted_at, severity=severity
        )
    if not allocation.is_return:
        party = User.objects.filter(client=allocation.contract.account.client_id or 0)
        notices.tell_users(party, text(None), link=link, at=now, but=actor, severity=_severity(allocation, None))


def _severity(allocation: Allocation, end: End | None) -> notices.Severity:
    """Return how much a change matters to one member or, with no end, to the executing party."""
    is_giver = end is None or end.member_id == allocation.contract.account.member_id
    must_accept = allocation.status == Status.WAITING and end is not None and not end.accepted_at
    must_start_again = allocation.status == Status.REJECTED and is_giver
    return notices.Severity.ACTION if must_accept or must_start_again else notices.Severity.NEWS
