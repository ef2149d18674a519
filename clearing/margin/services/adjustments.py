"""Variation margin that moves between two morning runs."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db.models import Q, QuerySet

from clearing.margin.models import Adjustment, Run, Settlement
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings
from clearing.margin.selectors.context import Context
from clearing.margin.services import making_good, runs, settlement
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract, Event, Trade
from clearing.valuation.rules import estimates
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, paid_in
from collateral.models import Call, Entry
from collateral.services import cash_assets, cash_calls
from portal import calendars, money, timetable
from portal.models import Account


def _values(held: Sequence[Holding], context: Context) -> dict[str, float]:
    """Return the holdings' value on this run's market, by currency."""
    return {currency: float(values[0]) for currency, values in context.pricer.values(held).items()}


def settle_backloaded(now: datetime) -> None:
    """Call the variation margin on this morning's backloading, which ends its contingency variation margin."""
    day = runs.hold_latest(now).run.day
    morning = calendars.at(day, timetable.AFTER_MORNING_CALL)
    # An account that has since handed contracts on may no longer hold these.
    givers = Contract.objects.filter(
        ended_by__in=Event.objects.filter(kind=Event.Kind.TRANSFER, at__gte=morning)
    ).values("account")
    trades = Trade.objects.filter(is_backloaded=True, decided_at__gte=morning).exclude(
        Q(account__in=givers) | Q(counterparty_account__in=givers)
    )
    novated = Contract.objects.filter(created_by__kind=Event.Kind.NOVATION, trade__in=trades)
    held = holdings.by_account(novated, day)
    if not held:
        return
    accounts = list(Account.objects.filter(pk__in=held).select_related("member"))
    check = Check(accounts, now)
    by_currency = defaultdict[str, dict[Account, float]](dict)
    # If any of it cannot be done, the next morning's run settles it all.
    if any(check.funds[each.pk].failure for each in accounts):
        return
    try:
        for account in accounts:
            for currency, value in _values(held[account.pk], check.context).items():
                by_currency[currency][account] = value
    except Unpriceable:
        return
    for currency, values in by_currency.items():
        amounts = dict(zip(values, money.rounded_together(list(values.values()), currency), strict=True))
        key = f"{Entry.Kind.VARIATION_MARGIN}:{currency}:backloaded:{day}"
        asset = cash_assets.get_or_add(currency)
        settlement.post(amounts, asset, key, "Variation margin on backloaded contracts", day, now)
        cash_calls.call_cash(
            {account: -amount for account, amount in amounts.items()}, asset, day, now, Call.Round.FIRST
        )
        for account, amount in amounts.items():
            _adjust(check, account, {currency: amount}, Adjustment.Cause.BACKLOADING)
    for account in sorted(accounts, key=lambda each: not each.is_clients):
        check.restate(account)
    check.save()


def move_settled_value(
    check: Check, source: Account, target: Account, moving: QuerySet[Contract], *, is_all: bool
) -> None:
    """Hand over what has been paid on contracts that are about to move, so that the move itself pays nobody.

    Unless they are all that the account has, each must date from before the morning's run.
    """
    day = check.context.run.day
    settled = check.books[source.pk].position.settled
    amounts = {currency: Decimal(value) for currency, value in settled.items()}
    if is_all:
        making_good.hand_over(source, target)
    else:
        # A later run of the same day may have other prices than those that were paid on.
        paid = Settlement.objects.filter(account=source, day=day).select_related("run").first()
        values = _values(holdings.by_account(moving, day)[source.pk], contexts.for_run(paid.run)) if paid else {}
        amounts = {currency: money.from_float(value, currency) for currency, value in values.items()}
    _adjust(check, source, {currency: -amount for currency, amount in amounts.items()}, Adjustment.Cause.TRANSFER)
    _adjust(check, target, amounts, Adjustment.Cause.TRANSFER)


def move_settled_value_at_close(check: Check, source: Account, target: Account, moving: QuerySet[Contract]) -> float:
    """Hand contracts over as if paid for at the morning's prices, new ones too. Return their change in value since."""
    day = check.context.run.day
    held = holdings.by_account(moving, day)[source.pk]
    morning = Run.objects.filter(day=day).earliest("pk")
    amounts = {
        currency: money.from_float(value, currency)
        for currency, value in _values(held, contexts.for_run(morning)).items()
    }
    _adjust(check, source, {currency: -amount for currency, amount in amounts.items()}, Adjustment.Cause.TRANSFER)
    _adjust(check, target, amounts, Adjustment.Cause.TRANSFER)
    changes = {ccy: money.from_float(value, ccy) - amounts[ccy] for ccy, value in _values(held, check.context).items()}
    return check.context.worth(changes, check.books[source.pk].engine.currency)


def past_cash(contract: Contract, share: float, check: Check) -> dict[str, Decimal]:
    """Return the coupons and upfront that this share of a trade's contract has received since the trade cleared."""
    assert contract.trade and contract.trade.decided_at
    held = holdings.for_deal(contract).times(share)
    since = runs.day_at(contract.trade.decided_at)
    currency = paid_in(held.terms)
    # The difference would later go to the account that had given the contract up.
    if awaited := estimates.in_coupons([held], check.context.market, since):
        raise Unpriceable(
            f"{min(awaited)} A coupon that was paid on it would move too, so send this again once that fixing is "
            "in and margin has run on it."
        )
    if since >= check.context.run.day:
        return {}
    amount = money.from_float(sum(check.context.pricer.due(held, since)), currency)
    return {currency: amount} if amount else {}


def move_past_cash(check: Check, source: Account, target: Account, cash: dict[str, Decimal]) -> None:
    """Have the next morning's variation margin take this cash from one account and give it to the other."""
    _adjust(check, source, cash, Adjustment.Cause.ALLOCATION)
    _adjust(check, target, {currency: -amount for currency, amount in cash.items()}, Adjustment.Cause.ALLOCATION)


def _adjust(check: Check, account: Account, amounts: dict[str, Decimal], cause: Adjustment.Cause) -> None:
    """Add these amounts to the value that an account's variation margin has paid for, and record why."""
    check.add_settled(account, amounts)
    Adjustment.objects.bulk_create(
        Adjustment(account=account, day=check.context.run.day, cause=cause, currency=currency, amount=amount)
        for currency, amount in amounts.items()
        if amount
    )
