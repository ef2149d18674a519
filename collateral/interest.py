"""Interest on cash. It accrues for each calendar day, and each month's is added to the account."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import F, Sum

from collateral import cover, ledger
from collateral.models import Accrual, Asset, Balance, Line
from portal import audit, calendars, money

_DAYS_A_YEAR = defaultdict(lambda: 360, GBP=365)


@transaction.atomic
def accrue(today: date, now: datetime) -> None:
    """Up to yesterday. A currency whose overnight rate is missing waits, and catches up at the next that it has."""
    cover.lock(Balance.objects.values_list("account", flat=True))
    for asset in Asset.objects.filter(code=F("currency")).exclude(overnight_pct=None):
        last = asset.accrued_to or calendars.add_business_days(today, -1, (calendars.TARGET,)) - calendars.ONE_DAY
        days = [last + timedelta(days=count) for count in range(1, (today - last).days)]
        for day in days:
            _accrue_day(asset, day)
            if (day + calendars.ONE_DAY).day == 1:
                _pay_month(asset, day, today, now)
        if days:
            Asset.objects.filter(pk=asset.pk).update(accrued_to=days[-1])


def _accrue_day(asset: Asset, day: date) -> None:
    rate = (asset.overnight_pct or 0) - asset.interest_spread_bp / 100
    later = Line.objects.filter(book=Line.Book.COLLATERAL, asset=asset, entry__value_date__gt=day)
    since = dict(later.values_list("account").annotate(Sum("amount")))
    balances = {
        pk: amount - since.get(pk, 0)
        for pk, amount in Balance.objects.filter(asset=asset).values_list("account", "amount")
    }
    Accrual.objects.bulk_create(
        Accrual(
            account_id=pk,
            asset=asset,
            day=day,
            balance=balance,
            rate_pct=rate,
            amount=round(balance * rate / 100 / _DAYS_A_YEAR[asset.code], 6),
        )
        for pk, balance in balances.items()
        if balance > 0
    )


def _pay_month(asset: Asset, last_day: date, today: date, now: datetime) -> None:
    month = Accrual.objects.filter(asset=asset, day__range=(last_day.replace(day=1), last_day))
    free = {each.account_id: each.available for each in Balance.objects.filter(asset=asset)}
    totals = month.values_list("account", "account__member").annotate(Sum("amount")).order_by("account")
    # Negative interest takes no more than there is.
    amounts = {(pk, member): max(money.rounded(total, asset.code), -free[pk]) for pk, member, total in totals}
    lines = [
        Line(book=Line.Book.COLLATERAL, account_id=pk, asset=asset, amount=amount)
        for (pk, _), amount in amounts.items()
        if amount
    ]
    if lines:
        lines.append(
            Line(book=Line.Book.INTEREST, asset=asset, amount=-sum((line.amount for line in lines), Decimal(0)))
        )
        narrative = f"Interest on {asset} cash for {last_day:%B %Y}"
        entry = ledger.post(
            lines, key=f"interest:{asset}:{last_day:%Y-%m}", narrative=narrative, value_date=today, at=now
        )
        audit.record("interest.paid", entry, narrative, actor=None, members=[member for _, member in amounts], at=now)
