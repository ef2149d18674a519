"""The morning of novation. Weekly and daily cycles that share it are taken as one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

from django.db import transaction

from clearing.backloading import cycles, rules
from clearing.backloading.models import Cycle, GoldRecord
from clearing.compression import elections
from clearing.margin import holdings
from clearing.margin.checks import Check
from clearing.trades import waiting
from clearing.trades.models import Contract, Trade
from clearing.trades.novation import Novation
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding
from collateral import calls
from collateral import rules as collateral_rules
from portal import calendars, notices, words
from portal.models import Account, Member
from portal.roles import Role

Status = Cycle.Status
GONE = "It has been removed from the trade warehouse, or changed there."
LINKED = "A member failed to meet its margin, and every transaction linked to that member was removed."


def holdings_of(trades: Iterable[Trade]) -> dict[Account, list[Holding]]:
    held = defaultdict(list)
    for trade in trades:
        assert trade.account and trade.counterparty_account
        held[trade.account].append(own := holdings.of_one(trade))
        held[trade.counterparty_account].append(own.times(-1))
    return held


def _drop_those_with_a_reason(trades: Sequence[Trade], what_happened: str, now: datetime) -> list[Trade]:
    waiting.reject([each for each in trades if each.reason], "", what_happened, None, now)
    return [each for each in trades if not each.reason]


def _control(trades: Sequence[Trade], now: datetime) -> None:
    controls = waiting.controls_for(trades, now, is_submission=False)
    for trade in trades:
        trade.reason = trade.reason or " ".join(text for _, text in controls.on(waiting.as_submitted(trade)))
        if trade.stage == Trade.Stage.TAKE_UP:
            trade.reason = waiting.LAPSES[Trade.Stage.TAKE_UP][0]


@transaction.atomic
def pre_register(now: datetime) -> None:
    for cycle in cycles.due(Status.IRREVOCABLE, "pre_register_at", now):
        trades = cycles.waiting_trades([cycle])
        # The house can tell only of what the warehouse has shown it.
        records = GoldRecord.objects.filter(reference__any=[each.reference for each in trades]).order_by("pk")
        latest = {each.reference: each for each in records}
        for trade in trades:
            if (record := latest.get(trade.reference)) and (record.removed_at or not record.is_of(trade)):
                trade.reason = (
                    GONE if record.sides == {trade.account_id, trade.counterparty_account_id} or cycle.is_weekly else ""
                )
        _control(trades, now)
        _drop_those_with_a_reason(trades, "not pre-registered for backloading", now)
        cycles.move(cycle, Status.PRE_REGISTERED, "What is still eligible is pre-registered.", None, now)


def _fit(trades: Sequence[Trade], check: Check, now: datetime) -> list[Trade]:
    """One that cannot be valued, or is over a limit, goes alone. That is no member's failure."""
    _control(trades, now)
    unpriceable: dict[int, str] = {}
    for trade in trades:
        sides = [(account, own[0]) for account, own in holdings_of([trade]).items()]
        if trade.terms_id not in unpriceable:
            try:
                check.context.engine("CDS").exposure([sides[0][1]])
            except Unpriceable as fault:
                unpriceable[trade.terms_id] = f"It cannot be valued. {fault}"
        trade.reason = trade.reason or unpriceable.setdefault(trade.terms_id, "")
        if not trade.reason:
            bars = ["" if check.funds[account.pk].failure else check.bars(account, own) for account, own in sides]
            trade.shortage, trade.counterparty_shortage = bars
            trade.reason = "It is over a member's limit on one trade." * any(bars)
    return _drop_those_with_a_reason(trades, "no longer eligible for backloading", now)


@transaction.atomic
def call_margin(now: datetime) -> None:
    if not (due := cycles.due(Status.PRE_REGISTERED, "call_at", now)):
        return
    trades = cycles.waiting_trades(due)
    deadline = collateral_rules.deadline(calendars.local_date(now), now)
    check = Check(holdings_of(trades), now)
    for account, own in holdings_of(_fit(trades, check, now)).items():
        with suppress(Unpriceable):
            if lacking := check.lacking(account, own):
                due[0].calls.add(calls.call_ahead(account, lacking, "Morning Call, for backloading", deadline, now))


@transaction.atomic
def novate(now: datetime) -> None:
    if not (due := cycles.due(Status.PRE_REGISTERED, "novate_at", now)):
        return
    trades = cycles.waiting_trades(due)
    novation = Novation(holdings_of(trades), actor=None, now=now)
    trades = _fit(trades, novation.check, now)
    failed = _failed_members(trades, novation.check, now)
    for trade, is_out in zip(trades, rules.removed(failed, [each.member_ids for each in trades]), strict=True):
        if is_out:
            trade.reason = LINKED
    novated = _drop_those_with_a_reason(trades, "removed from backloading by a member's failure", now)
    novation.clear(novated)
    novation.finish()
    elections.run_backloading(Contract.objects.filter(trade__in=novated), now)
    for cycle in due:
        calls.lapse(list(cycle.calls.values_list("pk", flat=True)), now)
        cycles.move(cycle, Status.DONE, "Novation is done.", None, now)
    if failed:
        codes = words.listed(Member.objects.filter(pk__in=failed).values_list("code", flat=True), "and")
        text = f"Backloading Failure of {codes}: {words.count(len(trades) - len(novated), 'transaction')} removed."
        for role in (Role.OPERATIONS, Role.RISK):
            notices.tell_staff(role, text, link=due[0].get_absolute_url(), at=now, by_email=True)


def _failed_members(trades: Sequence[Trade], check: Check, now: datetime) -> set[int]:
    """Those that missed a call or lack the cover. Each linked set that has none is admitted to the check."""
    missed = {
        call.account.member_id: f"You missed the deadline for {call.summary}."
        for call in calls.due().filter(amount__gt=0, due_at__lte=now).select_related("account")
    }
    failed = set()
    for members in rules.linked(each.member_ids for each in trades):
        own = [each for each in trades if each.member_ids <= members]
        held = holdings_of(own)
        whys = {each.pk: missed[each.member_id] for each in held if each.member_id in missed}
        if not whys and (verdict := check.admit_together(held)):
            whys = verdict.by_account or {each.pk: verdict.unpriceable for each in held}
        failed |= {each.member_id for each in held if each.pk in whys}
        for trade in own:
            trade.shortage = whys.get(trade.account_id or 0, "")
            trade.counterparty_shortage = whys.get(trade.counterparty_account_id or 0, "")
    return failed
