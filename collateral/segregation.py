"""An FCM's client accounts: their excess is swept each morning, and each has a legally segregated value."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from django.urls import reverse

from collateral import cover, ledger
from collateral.funds import ZERO, Funds
from collateral.models import Line, SegregatedValue
from portal import audit, calendars, money, notices, words
from portal.models import Account, Member

Occasion = SegregatedValue.Occasion


def _determine(funds: Mapping[Account, Funds], occasion: str, now: datetime) -> None:
    clients = {account: each for account, each in funds.items() if account.kind == Account.Kind.FCM_CLIENT}
    rows = []
    for account, each in clients.items():
        old = each.segregated
        met = min(each.collateral, each.requirement)
        value = {Occasion.MORNING: met, Occasion.INTRADAY: max(old, met)}.get(
            Occasion(occasion), min(old, each.collateral)
        )
        if value != old:
            rows.append(SegregatedValue(account=account, at=now, occasion=occasion, value=value))
    SegregatedValue.objects.bulk_create(rows)


def after_revaluation(funds: Mapping[Account, Funds], now: datetime) -> None:
    _determine(funds, Occasion.REVALUATION, now)


def after_call(accounts: list[Account], *, is_morning: bool, now: datetime) -> None:
    """For one member's accounts, whose cover locks the caller holds."""
    today = calendars.local_date(now)
    clients = [each for each in accounts if each.kind == Account.Kind.FCM_CLIENT]
    if is_morning:
        funds = cover.funds(clients, today)
        for account in clients:
            _sweep(account, funds[account.pk], now)
    funds = cover.funds(clients, today)
    _determine({each: funds[each.pk] for each in clients}, Occasion.MORNING if is_morning else Occasion.INTRADAY, now)


def _sweep(account: Account, funds: Funds, now: datetime) -> None:
    today = calendars.local_date(now)
    if not (lots := cover.spare(account, replace(funds, segregated=ZERO), today)):
        return
    pool = _unallocated(account.member, account.service_id)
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


def _unallocated(member: Member, service: str) -> Account:
    own = Account.objects.filter(member=member, service=service)
    if found := own.filter(kind=Account.Kind.UNALLOCATED).order_by("pk").first():
        return found
    made = Account.add(member, service, Account.Kind.UNALLOCATED, "U")
    cover.lock([made.pk])
    return made
