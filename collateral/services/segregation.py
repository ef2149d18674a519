"""An FCM's client accounts: their excess is swept each morning, and each has a legally segregated value."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from django.urls import reverse

from collateral.models import Line, SegregatedValue
from collateral.rules.funds import ZERO, Funds
from collateral.selectors import coverage
from collateral.services import cover, ledger
from portal import audit, calendars, money, notices, words
from portal.models import Account, Member

Occasion = SegregatedValue.Occasion


def _determine(funds: Mapping[Account, Funds], occasion: str, now: datetime) -> None:
    """Record the legally segregated value of each FCM client account among these, where it has changed."""
    clients = {account: each for account, each in funds.items() if account.kind == Account.Kind.FCM_CLIENT}
    rows = []
    for account, each in clients.items():
        old = each.segregated
        met = min(each.collateral, each.requirement)
        if occasion == Occasion.MORNING:
            value = met
        elif occasion == Occasion.INTRADAY:
            value = max(old, met)
        else:
            value = min(old, each.collateral)
        if value != old:
            rows.append(SegregatedValue(account=account, at=now, occasion=occasion, value=value))
    SegregatedValue.objects.bulk_create(rows)


def after_revaluation(funds: Mapping[Account, Funds], now: datetime) -> None:
    """Lower each FCM client's legally segregated value to its collateral, where that has fallen below it."""
    _determine(funds, Occasion.REVALUATION, now)


def after_call(accounts: list[Account], *, is_morning: bool, now: datetime) -> None:
    """Determine one member's segregated values once it has met a call. After the Morning Call, sweep first."""
    cover.assert_locked(each.pk for each in accounts)
    today = calendars.local_date(now)
    clients = [each for each in accounts if each.kind == Account.Kind.FCM_CLIENT]
    if is_morning:
        funds = coverage.funds(clients, today)
        for account in clients:
            _sweep(account, funds[account.pk], now)
    funds = coverage.funds(clients, today)
    _determine({each: funds[each.pk] for each in clients}, Occasion.MORNING if is_morning else Occasion.INTRADAY, now)


def _sweep(account: Account, funds: Funds, now: datetime) -> None:
    """Move a client's excess to its FCM's unallocated account."""
    today = calendars.local_date(now)
    lots = coverage.spare_lots(account, replace(funds, segregated=ZERO), today)
    if not lots:
        return
    pool = _unallocated_account(account.member, account.service_id)
    lines = [
        Line(book=Line.Book.COLLATERAL, account=holder, asset_id=lot.asset, amount=sign * lot.quantity)
        for lot in lots
        for holder, sign in ((account, -1), (pool, 1))
    ]
    entry = ledger.post(
        lines, key=f"sweep:{today}:{account.pk}", narrative=f"Excess of {account} to {pool}", value_date=today, at=now
    )
    text = (
        f"Swept {words.listed((money.show(lot.quantity, lot.asset) for lot in lots), 'and')} from {account} to {pool}."
    )
    audit.record("collateral.swept", entry, text, actor=None, members=[account.member_id], at=now)
    notices.tell_member(account.member_id, text, link=f"{reverse('balances')}?account={pool}", at=now)


def _unallocated_account(member: Member, service: str) -> Account:
    """Return the FCM's unallocated account in this service, which is opened and locked if it has none."""
    own = Account.objects.filter(member=member, service=service)
    if found := own.filter(kind=Account.Kind.UNALLOCATED).order_by("pk").first():
        return found
    made = Account.add(member, service, Account.Kind.UNALLOCATED, "U")
    cover.lock([made.pk])
    return made
