"""An instruction's three steps: one user enters it, another authorises it, treasury approves it."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.db.models import F
from django.db.models.functions import Greatest
from django.http import Http404

from collateral.models import Instruction, Line, Payment, Stock
from collateral.rules import deadlines
from collateral.rules.funds import ZERO
from collateral.selectors import coverage, settlement_details, steps, validation, withdrawals
from collateral.services import approvals, cover, ledger, margin_calls
from portal import access, calendars
from portal.errors import Refused
from portal.models import Extension, User

Type = Instruction.Type


@transaction.atomic
def enter(*, actor: User, now: datetime, **fields: Any) -> Instruction:
    """Enter an instruction with the fields of `validation.build_instruction`. What is to leave is reserved at once."""
    access.require(actor, steps.ENTERING_ROLES, "enter an instruction")
    instruction = validation.build_instruction(**fields, actor=actor, now=now)
    account = instruction.account
    today = calendars.local_date(now)
    last = instruction.legs[-1]
    cover.lock([account.pk, last.account.pk])
    if last.amount > 0:
        ledger.open_balance(last.account.pk, last.asset.code)
    if not instruction.takes_out:
        return approvals.save_step(instruction, actor, now)
    withdrawals.check_may_leave(instruction)
    before = coverage.funds([account], today)[account.pk]
    ledger.reserve(account.pk, instruction.asset_id, instruction.amount)
    approvals.save_step(instruction, actor, now)
    after = coverage.funds([account], today)[account.pk]
    withdrawals.check_cover_left(account, before, after)
    return instruction


@transaction.atomic
def step(verb: str, *, instruction_id: int, reason: str = "", actor: User, now: datetime) -> Instruction:
    """Authorise, approve, reject or cancel an instruction. Approval posts it to the ledger."""
    instruction = approvals.take_step(verb, Instruction.objects.whole(), instruction_id, actor, now, reason)
    if instruction.is_open:
        # It reaches the house only now, so the cut-off is judged now.
        earliest = deadlines.earliest_value_date(
            now, Extension.cut_off("collateral", instruction.cut_off, now), *instruction.centres
        )
        instruction.value_date = _first_open_day(instruction, earliest)
        return approvals.save_step(instruction, actor, now)
    cover.lock(leg.account.pk for leg in instruction.legs)
    if instruction.takes_out:
        ledger.release(instruction.account_id, instruction.asset_id, instruction.amount)
    if instruction.status == Instruction.Status.SETTLED:
        _settle(instruction, now)
    return approvals.save_step(instruction, actor, now)


def reject_on_default(instruction: Instruction, reason: str, actor: User, now: datetime) -> None:
    """Reject an open instruction that takes collateral out, as its member is in default.

    It does not read the instruction again, so give it one that was read with `select_for_update`.
    """
    cover.assert_locked([instruction.account_id])
    instruction.status = Instruction.Status.REJECTED
    instruction.reason = reason
    instruction.closed_by = actor
    instruction.closed_at = now
    ledger.release(instruction.account_id, instruction.asset_id, instruction.amount)
    approvals.save_step(instruction, actor, now)


@transaction.atomic
def step_each(
    verb: str, *, instruction_ids: Sequence[int], reason: str = "", actor: User, now: datetime
) -> dict[Instruction, Refused | None]:
    """Take one step for several instructions, and return each with its refusal or None. Each stands or falls alone.

    What only brings collateral in goes first, as the others may need it.
    """
    rows = access.visible(Instruction.objects.filter(pk__in=instruction_ids), actor)
    chosen = list(rows.select_for_update(no_key=True, of=("self",)).order_by("pk"))
    if len(chosen) != len(set(instruction_ids)):
        raise Http404("No such instruction.")
    access.require(actor, steps.STEPS[verb].roles, f"{verb} an instruction")
    if not chosen:
        raise Refused("nothing_chosen", f"Tick the instructions to {verb}.")
    cover.lock(pk for each in chosen for pk in (each.account_id, each.to_account_id) if pk)
    _lock_inventories(rows.values_list("account__member", flat=True))
    outcomes: dict[Instruction, Refused | None] = {}
    for each in sorted(chosen, key=lambda each: each.takes_out):
        try:
            done = step(verb, instruction_id=each.pk, reason=reason, actor=actor, now=now)
            outcomes[done] = None
        except Refused as refusal:
            outcomes[each] = refusal
    return outcomes


def _first_open_day(instruction: Instruction, earliest: date) -> date:
    """Return its value date, unless that is too early or has become a holiday."""
    centres = (calendars.TARGET, *instruction.centres)
    return calendars.adjust(max(instruction.value_date, earliest), "FOLLOWING", centres)


def _settle(instruction: Instruction, now: datetime) -> None:
    """Check an approved instruction again and post it. Prices, margin and eligibility may all have moved."""
    today = calendars.local_date(now)
    account = instruction.account
    legs = instruction.legs
    # Nothing is ever back-valued.
    instruction.value_date = _first_open_day(instruction, today)
    validation.check_incoming(instruction)
    if instruction.takes_out:
        withdrawals.check_may_leave(instruction)
    accounts = list({leg.account for leg in legs})
    before = coverage.funds(accounts, today, without=instruction)
    inside = [Line(book=Line.Book.COLLATERAL, account=leg.account, asset=leg.asset, amount=leg.amount) for leg in legs]
    outside = [Line.outside(leg.asset, -leg.amount) for leg in legs if not instruction.to_account]
    title = f"{instruction.get_type_display()}, instruction {instruction.pk}"
    instruction.entry = ledger.post(
        [*inside, *outside],
        key=f"instruction:{instruction.pk}",
        narrative=f"{title}: {instruction.reference}" if instruction.reference else title,
        value_date=instruction.value_date,
        at=now,
    )
    after = coverage.funds(accounts, today, without=instruction)
    if instruction.takes_out:
        is_early = instruction.new_asset and instruction.value_date > today
        hint = (
            f"Approve it on {instruction.value_date}, when what comes in counts."
            if is_early
            else "The member must lodge more first."
        )
        withdrawals.check_cover_left(account, before[account.pk], after[account.pk], hint)
        if outside and instruction.asset.is_cash:
            Payment.objects.create(
                line=outside[0], details=settlement_details.for_payment(account, instruction.asset_id)
            )
    if outside and account.is_members_own:
        _update_inventory(instruction)
    margin_calls.close_covered(after, now)
    for pk, funds in after.items():
        margin_calls.credit_deposit(pk, funds.collateral - before[pk].collateral, now)


def _update_inventory(instruction: Instruction) -> None:
    """Take what was lodged out of the member's own inventory, and put back what was withdrawn."""
    _lock_inventories([instruction.member_id])
    for leg in instruction.legs:
        stock = Stock.objects.filter(member=instruction.member_id, asset=leg.asset)
        stock.update(amount=Greatest(F("amount") - leg.amount, ZERO))


def _lock_inventories(member_ids: Iterable[int]) -> None:
    list(Stock.objects.filter(member__in=member_ids).select_for_update(no_key=True).order_by("pk"))
