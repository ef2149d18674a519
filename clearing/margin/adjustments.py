"""Variation margin that moves between two morning runs."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet

from clearing.margin import holdings, runs, settlement
from clearing.margin.checks import Check
from clearing.margin.models import Adjustment
from clearing.trades.models import Contract, Event
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding
from collateral import calls
from collateral.models import Asset, Call
from portal import calendars, money, timetable
from portal.models import Account


def _values(held: Sequence[Holding], check: Check) -> dict[str, float]:
    return {currency: float(values[0]) for currency, values in check.context.pricer.values(held).items()}


def settle_backloaded(now: datetime) -> None:
    """Call the variation margin on this morning's backloading, which ends its contingency variation margin."""
    day = runs.hold_latest(now).run.day
    novated = Contract.objects.filter(
        created_by__kind=Event.Kind.NOVATION,
        trade__is_backloaded=True,
        created_at__gte=calendars.at(day, timetable.MARGIN_RUN),
    )
    if not (held := holdings.by_account(novated, day)):
        return
    accounts = list(Account.objects.filter(pk__in=held).select_related("member"))
    check, by_currency = Check(accounts, now), defaultdict[str, dict[Account, float]](dict)
    # If any of it cannot be done, the next morning's run settles it all.
    if any(check.funds[each.pk].failure for each in accounts):
        return
    try:
        for account in accounts:
            for currency, value in _values(held[account.pk], check).items():
                by_currency[currency][account] = value
    except Unpriceable:
        return
    for currency, values in by_currency.items():
        amounts = dict(zip(values, money.rounded_together(list(values.values()), currency), strict=True))
        key, asset = f"variation_margin:{currency}:backloaded:{day}", Asset.cash(currency)
        settlement.post(amounts, asset, key, "Variation margin on backloaded contracts", day, now)
        calls.call_cash({account: -amount for account, amount in amounts.items()}, asset, day, now, Call.Round.FIRST)
        for account, amount in amounts.items():
            _adjust(check, account, {currency: amount}, Adjustment.Cause.BACKLOADING)
    for account in sorted(accounts, key=lambda each: not each.is_clients):
        check.restate(account)
    check.keep()


def carry(check: Check, source: Account, target: Account, moving: QuerySet[Contract], *, is_all: bool) -> None:
    """Hand over what has been paid on contracts that are about to move, so that the move itself pays nobody."""
    day, settled = check.context.run.day, check.books[source.pk].position.settled
    amounts = {currency: Decimal(value) for currency, value in settled.items()}
    if not is_all:
        paid_for = moving.exclude(trade__decided_at__gte=calendars.at(day, timetable.MARGIN_RUN))
        values = _values(holdings.by_account(paid_for, day)[source.pk], check)
        amounts = {currency: money.of(value, currency) for currency, value in values.items()}
    _adjust(check, source, {currency: -amount for currency, amount in amounts.items()}, Adjustment.Cause.TRANSFER)
    _adjust(check, target, amounts, Adjustment.Cause.TRANSFER)


def _adjust(check: Check, account: Account, amounts: dict[str, Decimal], cause: Adjustment.Cause) -> None:
    check.add_settled(account, amounts)
    Adjustment.objects.bulk_create(
        Adjustment(account=account, day=check.context.run.day, cause=cause, currency=currency, amount=amount)
        for currency, amount in amounts.items()
        if amount
    )
