"""A notice's life once it is found eligible: every member on both ends accepts, or it is rejected."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.allocation import booking, orders, sight
from clearing.allocation.models import Allocation, End, Part
from clearing.allocation.sight import Sight
from clearing.margin.checks import Check, Refusal
from clearing.takeup import asking
from clearing.trades import rules as trade_rules
from clearing.trades.controls import Controls
from clearing.trades.models import Contract
from collateral import cover
from portal import access, audit, notices, reasons, words
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import INSTRUCTORS, Role

SENDERS = (*INSTRUCTORS, Role.EXECUTOR, Role.OPERATIONS)
Status = Allocation.Status


def start(allocation: Allocation, amounts: Mapping[Account, Decimal], check: Check) -> Refusal:
    """Sending it is the giver's acceptance, unless its executing party did. Automatic take-up is anyone's."""
    source = allocation.contract.account
    actor = allocation.sent_by
    now = allocation.at
    allocation.status = Status.WAITING
    allocation.allocated = sum(amounts.values(), Decimal(0))
    allocation.save()
    Part.objects.bulk_create(Part(allocation=allocation, account=key, notional=size) for key, size in amounts.items())
    settings = asking.settings_of([source, *amounts])
    agrees = dict[int, bool]()
    for account in (source, *amounts):
        is_senders = account.member_id == source.member_id and actor.role != Role.EXECUTOR
        is_automatic = not allocation.is_return and account.pk in settings and settings[account.pk].intraday
        agrees[account.member_id] = agrees.get(account.member_id, True) and (is_senders or is_automatic)
    End.objects.bulk_create(
        End(allocation=allocation, member_id=key, accepted_at=now if agreed else None) for key, agreed in agrees.items()
    )
    if all(agrees.values()):
        return _conclude(allocation, check, actor, now)
    _tell(allocation, "sent", f"It waits for acceptance until {words.moment(allocation.due_at or now)}.", actor, now)
    return Refusal()


def _find(allocation_id: int, actor: User) -> tuple[Allocation, list[Account]]:
    allocation = access.find(sight.whole(), actor, pk=allocation_id)
    return allocation, [allocation.contract.account, *(part.account for part in allocation.parts.all())]


def _still_waiting(allocation: Allocation, now: datetime) -> Allocation:
    """Read again, now that the lock is held."""
    fresh = sight.whole().get(pk=allocation.pk)
    if fresh.status != Status.WAITING:
        raise Conflict("wrong_status", f"{fresh} is {fresh.status} already.")
    if fresh.due_at and now >= fresh.due_at:
        raise Conflict("lapsed", f"{fresh} lapsed at {words.moment(fresh.due_at)}.")
    return fresh


@transaction.atomic
def accept(allocation_id: int, *, actor: User, now: datetime) -> None:
    allocation, accounts = _find(allocation_id, actor)
    access.require(actor, INSTRUCTORS, "accept an allocation")
    check = Check(accounts, now)
    allocation = _still_waiting(allocation, now)
    controls = Controls([], now)
    for _, message in trade_rules.closure(controls.calendar, controls.today(accounts[0].service_id)):
        raise Conflict("house_closed", message)
    if not allocation.ends.filter(member=actor.member_id or 0, accepted_at=None).update(accepted_at=now):
        raise Conflict("wrong_status", f"{actor.member} has accepted it already.")
    audit.record("allocation.accepted", allocation, "Accepted it", actor=actor, members=[actor.member_id], at=now)
    if not allocation.ends.filter(accepted_at=None).exists():
        _conclude(allocation, check, actor, now)
        check.save()


@transaction.atomic
def reject(allocation_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Any party can, until it is carried out. From its sender, that withdraws it."""
    allocation, accounts = _find(allocation_id, actor)
    access.require(actor, SENDERS, "reject an allocation")
    cover.lock([accounts[0].pk])
    allocation = _still_waiting(allocation, now)
    why = reasons.checked(reason, "the sender")
    # One receiver does not learn of another.
    said = f"{actor.member or actor.client or 'Operations'}: {why}"
    allocation.ends.filter(member__in=[accounts[0].member_id, actor.member_id]).update(detail=said)
    if actor.member_id in (None, accounts[0].member_id):
        allocation.ends.update(detail=f"{actor.member or 'The sender'}: {why}")
    _close(allocation, "A party rejected it.", actor, now)


@transaction.atomic
def lapse(*, member_id: int, now: datetime) -> None:
    due = orders.waiting().filter(contract__account__member=member_id, due_at__lte=now)
    cover.lock(due.values_list("contract__account", flat=True))
    for allocation in due.order_by("pk"):
        _close(allocation, "Not every member had accepted it by the close.", None, now)


def _conclude(allocation: Allocation, check: Check, actor: User, now: datetime) -> Refusal:
    contract = Contract.objects.for_display().get(pk=allocation.successor_id or allocation.contract_id)
    amounts = {
        part.account: part.notional for part in Part.objects.filter(allocation=allocation).select_related("account")
    }
    controls = Controls((each.code for each in amounts), now)
    faults = {
        each.pk: text for each in amounts for _, text in controls.on_account("account", each.code, each.service_id)
    }
    verdict = Refusal(by_account=faults)
    reason = "An account can no longer take it."
    if contract.ended_by_id:
        verdict = Refusal(reason := "The contract has ended meanwhile.")
    elif Account.objects.filter(pk=contract.account_id, member__in_default=True).exists():
        verdict = Refusal(reason := "The member that holds the contract is in default, and frozen.")
    elif not verdict:
        verdict = booking.check_cover(contract, amounts, check)
        reason = f"It failed the Notional and Collateral Check. {verdict.unpriceable}".strip()
    if verdict:
        for end in End.objects.filter(allocation=allocation):
            own = (each for each in (contract.account, *amounts) if each.member_id == end.member_id)
            end.detail = " ".join(verdict.by_account[each.pk] for each in own if each.pk in verdict.by_account)
            end.save()
        _close(allocation, reason, actor, now)
        return verdict
    allocation.transfer, allocation.remainder = booking.carry_out(allocation, contract, amounts, now)
    allocation.status = Status.DONE
    allocation.decided_at = now
    allocation.save()
    if allocation.remainder:
        orders.waiting_on(contract.pk).update(successor=allocation.remainder)
    _tell(allocation, "made", "It is carried out.", actor, now)
    return verdict


def _close(allocation: Allocation, reason: str, actor: User | None, now: datetime) -> None:
    allocation.status = Status.REJECTED
    allocation.decided_at = now
    allocation.reason = reason
    allocation.save()
    _tell(allocation, "rejected", "", actor, now)


def _tell(allocation: Allocation, action: str, news: str, actor: User | None, now: datetime) -> None:
    allocation, link = sight.whole().get(pk=allocation.pk), allocation.get_absolute_url()

    def text(member_id: int | None) -> str:
        seen = Sight(allocation, member_id)
        return f"{allocation}, {seen.summary}. {news or seen.reason}"

    for end in allocation.ends.all():
        # The audit trail names its actor's member, which another receiver may not know of.
        is_known = actor and (
            Sight(allocation, end.member_id).gives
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
        notices.tell_member(end.member_id, summary, link=link, at=now, but=actor, by_email=not end.accepted_at)
    if not allocation.is_return:
        party = User.objects.filter(client=allocation.contract.account.client_id or 0)
        notices.tell_users(party, text(None), link=link, at=now, but=actor)
