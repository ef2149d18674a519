"""Calling the day's cash: variation margin, coupons and whatever else an account pays or receives."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Sum

from collateral.models import Asset, Call, Line
from collateral.rules import deadlines
from collateral.selectors import calls
from collateral.services import announcements, cash_assets, cover, ledger
from portal import calendars
from portal.models import Account


def call_cash(
    amounts: Mapping[Account, Decimal], asset: Asset, day: date, now: datetime, call_round: str = "morning"
) -> None:
    """Call what each account pays, or receives if it is negative. It is due on a day when its currency settles."""
    # A credit event's cash and the morning's variation margin are paid as one sum.
    amounts = dict(amounts)
    superseded = calls.due().filter(
        purpose=Call.Purpose.CASH, account__in=amounts, asset=asset, round=call_round, issued_at=now
    )
    for earlier in superseded.select_related("account"):
        amounts[earlier.account] += earlier.amount
    superseded.update(status=Call.Status.REPLACED, closed_at=now)
    made = Call.objects.bulk_create(
        Call(
            account=account,
            purpose=Call.Purpose.CASH,
            round=call_round,
            day=day,
            asset=asset,
            amount=amount,
            issued_at=now,
            due_at=deadlines.deadline(
                day, now, is_fcm_client_cash=account.member.is_fcm and account.is_clients, centre=asset.centre
            ),
        )
        for account, amount in amounts.items()
        if amount and not account.member.is_house
    )
    announcements.announce(made, Call.Round(call_round).label, now)


def hand_over_unpaid(source: Account, target: Account, key: str, now: datetime) -> None:
    """Move the cash that is unpaid or withheld in a defaulter's client account to the account that it ports to."""
    cover.assert_locked([source.pk, target.pk])
    unpaid = calls.due().filter(purpose=Call.Purpose.CASH, account=source)
    today = calendars.local_date(now)
    totals = dict(unpaid.values_list("asset").annotate(Sum("amount")))
    unpaid.update(status=Call.Status.REPLACED, closed_at=now)
    lines = [
        Line(book=Line.Book.CASH_DUE, account=holder, asset_id=code, amount=sign * amount)
        for code, amount in totals.items()
        for holder, sign in ((source, 1), (target, -1))
    ]
    if lines:
        ledger.post(lines, key=key, narrative="Accruals of a ported client", value_date=today, at=now)
    for code, amount in totals.items():
        call_cash({target: amount}, cash_assets.get_or_add(code), today, now, Call.Round.SPECIAL)
