"""Charging the fee for blending."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date, datetime
from typing import Any

from clearing.fees import selectors
from clearing.fees.models import Charge
from clearing.fees.rules import CURRENCY
from collateral.models import Line
from collateral.services import ledger
from portal import audit, money, words
from portal.models import Account


def charge_blending(terminated: Mapping[Account, int], *, cause: Any, today: date, now: datetime) -> list[Charge]:
    """Post each account's fee to the ledger, for the number of its contracts that a blend has ended.

    `cause` is the compression run, which keeps the charges that this returns. `today` is the run's day in its
    service's zone, which may be behind Paris.
    """
    charges = []
    for account, count in terminated.items():
        fee = selectors.quote_blending(account, count, today)
        narrative = f"Blending fee on {words.count(count, 'contract')}, {str(cause).lower()}"
        lines = [
            Line(book=Line.Book.FEES_DUE, account=account, asset_id=CURRENCY, amount=-fee.total),
            Line(book=Line.Book.FEE_INCOME, asset_id=CURRENCY, amount=fee.total),
        ]
        entry = ledger.post(
            lines, key=f"fee:{audit.subject_of(cause)}:{account.pk}", narrative=narrative, value_date=today, at=now
        )
        charge = Charge.objects.create(
            account=account,
            at=now,
            cause=str(cause),
            link=cause.get_absolute_url(),
            plan=selectors.plan_for(account).name,
            total=fee.total,
            entry=entry,
            **asdict(fee),
        )
        charges.append(charge)
        summary = (
            f"Charged {account} {money.show(fee.total, CURRENCY)} for blending {words.count(count, 'contract')} "
            f"in {str(cause).lower()}"
        )
        audit.record("fee.charged", cause, summary, actor=None, members=[account.member_id], at=now)
    return charges
