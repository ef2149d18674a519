from collections.abc import Mapping
from dataclasses import asdict
from datetime import date, datetime, time
from itertools import pairwise
from typing import Any

from django.db.models import Count, F, Q

from clearing.allocation.models import Allocation
from clearing.fees import rules
from clearing.fees.models import Charge, Plan, Subscription
from clearing.fees.rules import CURRENCY, Fee
from clearing.trades.models import Contract, Event
from collateral import ledger
from collateral.models import Line
from portal import audit, calendars, money, words
from portal.models import Account


def plan_of(account: Account) -> Plan:
    own = Subscription.objects.filter(Q(client=None) | Q(client=account.client_id), member=account.member_id)
    found = own.select_related("plan").order_by(F("client").asc(nulls_last=True)).first()
    return found.plan if found else Plan.objects.earliest("pk")


def _activity(account: Account, today: date) -> list[int]:
    """For each month of the last quarter, the trades that its owner cleared or blended in the service."""
    owner = Q(account__client=account.client_id) if account.client_id else Q(account=account)
    edges = [calendars.at(day, time.min, account.service.compression_zone) for day in rules.previous_quarter(today)]
    # A client's share of a bunched order is a trade of its own, though it comes by transfer.
    allocated = Allocation.objects.filter(kind=Allocation.Kind.ALLOCATION).values("transfer")
    cleared = Q(created_by__kind=Event.Kind.NOVATION) | Q(created_by__in=allocated)
    counts = {}
    for month, (start, end) in enumerate(pairwise(edges)):
        counts[f"cleared{month}"] = Count("pk", filter=cleared & Q(created_at__gte=start, created_at__lt=end))
        counts[f"blended{month}"] = Count(
            "pk", filter=Q(ended_by__kind=Event.Kind.BLENDING, ended_at__gte=start, ended_at__lt=end)
        )
    found = Contract.objects.filter(owner, account__service=account.service_id, created_at__lt=edges[-1]).aggregate(
        **counts
    )
    return [found[f"cleared{month}"] + found[f"blended{month}"] for month in range(3)]


def quote_blending(account: Account, terminated: int, today: date) -> Fee:
    return rules.blending_fee(
        _activity(account, today), terminated, money.rounded(plan_of(account).registration_fee, CURRENCY)
    )


def charge_blending(terminated: Mapping[Account, int], *, cause: Any, today: date, now: datetime) -> None:
    """`cause` is the run, which has a page. `today` is its day where the cut-off is, which may be behind Paris."""
    for account, count in terminated.items():
        fee = quote_blending(account, count, today)
        narrative = f"Blending fee on {words.count(count, 'contract')}, {str(cause).lower()}"
        lines = [
            Line(book=Line.Book.FEES_DUE, account=account, asset_id=CURRENCY, amount=-fee.total),
            Line(book=Line.Book.FEE_INCOME, asset_id=CURRENCY, amount=fee.total),
        ]
        entry = ledger.post(
            lines, key=f"fee:{audit.subject_of(cause)}:{account.pk}", narrative=narrative, value_date=today, at=now
        )
        Charge.objects.create(
            account=account,
            at=now,
            cause=str(cause),
            link=cause.get_absolute_url(),
            plan=plan_of(account).name,
            total=fee.total,
            entry=entry,
            **asdict(fee),
        )
        summary = f"Charged {account} {money.show(fee.total, CURRENCY)} for blending {words.count(count, 'contract')}"
        audit.record("fee.charged", cause, summary, actor=None, members=[account.member_id], at=now)
