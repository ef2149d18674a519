"""Repaying the cash that an account has beyond its threshold."""

from collections.abc import Iterable
from datetime import datetime

from django.urls import reverse

from collateral.models import Asset, Call
from collateral.rules import deadlines
from collateral.selectors import calls, coverage, settlement_details
from collateral.services import announcements, cover, ledger
from portal import calendars, notices
from portal.errors import Conflict
from portal.models import Account


def repay_excess(accounts: list[Account], now: datetime) -> None:
    """Reserve the excess cash of each account whose threshold asks for it back, and make a call for treasury to pay."""
    cover.assert_locked(each.pk for each in accounts)
    today = calendars.local_date(now)
    thresholds = coverage.thresholds_in_force([each.pk for each in accounts], today)
    repaying = [each for each in accounts if each.pk in thresholds and thresholds[each.pk].repays_excess]
    lapse_repayments([each.pk for each in repaying], now)
    funds = coverage.funds(repaying, today)
    for account in repaying:
        keeping = thresholds[account.pk].amount
        for lot in coverage.spare_lots(account, funds[account.pk], today, keeping=keeping, cash_only=True):
            if not deadlines.settles_on(today, Asset.cash_in(lot.asset).centre):
                continue
            try:
                settlement_details.for_payment(account, lot.asset)
            except Conflict as refusal:
                notices.tell_member(
                    account.member_id,
                    f"The excess {lot.asset} cash of {account} was not repaid. {refusal.message}",
                    link=reverse("all-details"),
                    at=now,
                    severity=notices.Severity.ACTION,
                )
                continue
            ledger.reserve(account.pk, lot.asset, lot.quantity)
            call = Call.objects.create(
                account=account,
                purpose=Call.Purpose.REPAYMENT,
                round=Call.Round.MORNING,
                day=today,
                asset_id=lot.asset,
                amount=-lot.quantity,
                issued_at=now,
                due_at=deadlines.deadline(today, now),
            )
            announcements.announce([call], "After the Morning Call", now)


def lapse_repayments(account_ids: Iterable[int], now: datetime) -> None:
    """Give back to these accounts what was set aside to be repaid, and has not been."""
    account_ids = list(account_ids)
    cover.assert_locked(account_ids)
    unpaid = calls.due().filter(purpose=Call.Purpose.REPAYMENT, account__in=account_ids)
    for call in unpaid:
        ledger.release(call.account_id, call.asset_id, -call.amount)
    unpaid.update(status=Call.Status.LAPSED, closed_at=now)
