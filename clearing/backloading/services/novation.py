"""The morning of novation. Weekly and daily cycles that share it are taken as one."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from django.db import transaction

from clearing.backloading.models import Cycle, GoldRecord
from clearing.backloading.rules import failure as failure_rules
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.backloading.services import cycles
from clearing.compression.services import automatic
from clearing.margin.services.checks import Check
from clearing.registration.selectors import controls as control_selectors
from clearing.registration.services import waiting
from clearing.registration.services.novation import Novation
from clearing.trades.models import Contract, Trade
from clearing.valuation.rules.curves import Unpriceable
from collateral.rules import deadlines
from collateral.selectors import calls
from collateral.services import margin_calls
from portal import calendars, notices, words
from portal.models import Member
from portal.roles import Role

Status = Cycle.Status
GONE_FROM_WAREHOUSE = "It has been removed from the trade warehouse, or changed there."
LINKED_TO_FAILURE = "A member failed to meet its margin, and every transaction linked to that member was removed."


def _drop_those_with_a_reason(trades: Sequence[Trade], what_happened: str, now: datetime) -> list[Trade]:
    """Reject each trade that has been given a reason, and return the rest."""
    waiting.reject([each for each in trades if each.reason], "", what_happened, None, now)
    return [each for each in trades if not each.reason]


def _note_control_faults(trades: Sequence[Trade], now: datetime) -> None:
    """Give a reason to each trade that no longer passes the controls, or that has not been taken up."""
    controls = control_selectors.controls_for(trades, now, is_submission=False)
    for trade in trades:
        trade.reason = trade.reason or " ".join(text for _, text in controls.on(control_selectors.as_submitted(trade)))
        if trade.stage == Trade.Stage.TAKE_UP:
            trade.reason = waiting.LAPSES[Trade.Stage.TAKE_UP][0]


@transaction.atomic
def pre_register(now: datetime) -> None:
    """Pre-register each irrevocable cycle whose time has come, and reject its trades that are no longer eligible."""
    for cycle in cycles.lock_due(Status.IRREVOCABLE, "pre_register_at", now):
        trades = cycles.lock_waiting_trades([cycle])
        # The house can tell only of what the warehouse has shown it.
        records = GoldRecord.objects.filter(reference__any=[each.reference for each in trades]).order_by("pk")
        latest = {each.reference: each for each in records}
        for trade in trades:
            record = latest.get(trade.reference)
            if record and (record.removed_at or not record.is_of(trade)):
                has_same_sides = record.sides == {trade.account_id, trade.counterparty_account_id}
                trade.reason = GONE_FROM_WAREHOUSE if has_same_sides or cycle.is_weekly else ""
        _note_control_faults(trades, now)
        _drop_those_with_a_reason(trades, "not pre-registered for backloading", now)
        cycles.change_status(cycle, Status.PRE_REGISTERED, "What is still eligible is pre-registered.", None, now)


def _drop_ineligible(trades: Sequence[Trade], check: Check, now: datetime) -> list[Trade]:
    """Reject each trade that fails the controls, cannot be valued or is over a limit, and return the rest.

    Such a trade goes alone. That is no member's failure.
    """
    _note_control_faults(trades, now)
    unpriceable: dict[int, str] = {}
    for trade in trades:
        sides = [(account, own[0]) for account, own in cycle_selectors.holdings_by_account([trade]).items()]
        if trade.terms_id not in unpriceable:
            _, holding = sides[0]
            unpriceable[trade.terms_id] = ""
            try:
                check.context.engine("CDS").exposure([holding])
            except Unpriceable as fault:
                unpriceable[trade.terms_id] = f"It cannot be valued. {fault}"
        trade.reason = trade.reason or unpriceable[trade.terms_id]
        if not trade.reason:
            bars = ["" if check.funds[account.pk].failure else check.bars(account, own) for account, own in sides]
            trade.shortage, trade.counterparty_shortage = bars
            if any(bars):
                trade.reason = "It is over a member's limit on one trade."
    return _drop_those_with_a_reason(trades, "no longer eligible for backloading", now)


@transaction.atomic
def call_margin(now: datetime) -> None:
    """Call, with the Morning Call, whatever cover each account lacks for its pre-registered trades."""
    due = cycles.lock_due(Status.PRE_REGISTERED, "call_at", now)
    if not due:
        return
    trades = cycles.lock_waiting_trades(due)
    deadline = deadlines.deadline(calendars.local_date(now), now)
    check = Check(cycle_selectors.holdings_by_account(trades), now)
    eligible = _drop_ineligible(trades, check, now)
    for account, own in cycle_selectors.holdings_by_account(eligible).items():
        with suppress(Unpriceable):
            if lacking := check.lacking(account, own):
                due[0].calls.add(
                    margin_calls.call_ahead(account, lacking, "Morning Call, for backloading", deadline, now)
                )


@transaction.atomic
def novate(now: datetime) -> None:
    """Novate the pre-registered trades, but for those that are linked to a member that has failed its margin."""
    due = cycles.lock_due(Status.PRE_REGISTERED, "novate_at", now)
    if not due:
        return
    trades = cycles.lock_waiting_trades(due)
    novation = Novation(cycle_selectors.holdings_by_account(trades), actor=None, now=now)
    trades = _drop_ineligible(trades, novation.check, now)
    failed = _failed_members(trades, novation.check, now)
    removals = failure_rules.removed_by_failure(failed, [each.member_ids for each in trades])
    for trade, is_out in zip(trades, removals, strict=True):
        if is_out:
            trade.reason = LINKED_TO_FAILURE
    novated = _drop_those_with_a_reason(trades, "removed from backloading by a member's failure", now)
    novation.clear(novated)
    novation.finish()
    automatic.run_backloading(Contract.objects.filter(trade__in=novated), now)
    for cycle in due:
        margin_calls.lapse(list(cycle.calls.values_list("pk", flat=True)), now)
        cycles.change_status(cycle, Status.DONE, "Novation is done.", None, now)
    if failed:
        codes = words.listed(Member.objects.filter(pk__in=failed).values_list("code", flat=True), "and")
        text = f"Backloading Failure of {codes}: {words.count(len(trades) - len(novated), 'transaction')} removed."
        for role in (Role.OPERATIONS, Role.RISK):
            notices.tell_staff(
                role, text, link=due[0].get_absolute_url(), at=now, by_email=True, severity=notices.Severity.URGENT
            )


def _failed_members(trades: Sequence[Trade], check: Check, now: datetime) -> set[int]:
    """Return the members that missed a call or lack the cover. Each linked set that has none joins the check."""
    missed = {
        call.account.member_id: f"You missed the deadline for {call.summary}."
        for call in calls.due().filter(amount__gt=0, due_at__lte=now).select_related("account")
    }
    failed = set()
    for members in failure_rules.linked_members(each.member_ids for each in trades):
        own = [each for each in trades if each.member_ids <= members]
        held = cycle_selectors.holdings_by_account(own)
        shortages = {each.pk: missed[each.member_id] for each in held if each.member_id in missed}
        if not shortages:
            refusal = check.admit_together(held)
            if refusal:
                shortages = refusal.by_account or {each.pk: refusal.unpriceable for each in held}
        failed |= {each.member_id for each in held if each.pk in shortages}
        for trade in own:
            trade.shortage = shortages.get(trade.account_id or 0, "")
            trade.counterparty_shortage = shortages.get(trade.counterparty_account_id or 0, "")
    return failed
