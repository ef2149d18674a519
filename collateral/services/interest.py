"""Interest on cash. It accrues for each calendar day, and each month's is added to the account.

A day's overnight rate is published after its interest has accrued. So it accrues at the last rate known, and the
first margin run that has the day's own rate makes it good.
"""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import uuid4

from django.db import transaction
from django.db.models import F, Sum

from collateral.models import Accrual, Asset, Balance, Entry, Line
from collateral.services import cover, ledger
from portal import audit, calendars, money

_DAYS_A_YEAR = defaultdict(lambda: 360, GBP=365)


@transaction.atomic
def accrue(today: date, now: datetime) -> None:
    """Accrue interest up to yesterday. A currency whose overnight rate is overdue waits, and then catches up."""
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
            amount=_one_day(balance, rate, asset.code),
            spread_bp=asset.interest_spread_bp,
            is_estimate=True,
        )
        for pk, balance in balances.items()
        if balance > 0
    )


def _one_day(balance: Decimal, rate_pct: Decimal, currency: str) -> Decimal:
    return round(balance * rate_pct / 100 / _DAYS_A_YEAR[currency], 6)


def make_good(overnight_pct: Mapping[tuple[str, date], Decimal], today: date, now: datetime) -> None:
    """Restate each of these currencies' days at its published rate.

    Where the month's interest has been added already, the difference is added as an entry of its own.
    """
    changed_by_month = defaultdict(list)
    for each in Accrual.objects.filter(day__in={day for _, day in overnight_pct}).order_by("day", "pk"):
        published_pct = overnight_pct.get((each.asset_id, each.day))
        if published_pct is None or each.spread_bp is None:
            continue
        rate_pct = published_pct - each.spread_bp / 100
        if each.is_estimate or rate_pct != each.rate_pct:
            each.rate_pct = rate_pct
            each.amount = _one_day(each.balance, rate_pct, each.asset_id)
            each.is_estimate = False
            changed_by_month[each.asset_id, each.day.replace(day=1)].append(each)
    for (currency, first_day), accruals in changed_by_month.items():
        _restate(accruals, Asset.objects.get(pk=currency), first_day, today, now)


def _restate(accruals: list[Accrual], asset: Asset, first_day: date, today: date, now: datetime) -> None:
    cover.assert_locked(each.account_id for each in accruals)
    last_day = first_day.replace(day=monthrange(first_day.year, first_day.month)[1])
    before = _month_totals(asset, last_day)
    Accrual.objects.bulk_update(accruals, ["rate_pct", "amount", "is_estimate"], batch_size=500)
    if asset.accrued_to and asset.accrued_to >= last_day:
        differences = {key: total - before[key] for key, total in _month_totals(asset, last_day).items()}
        key = f"{Entry.Kind.INTEREST}:{asset}:{last_day:%Y-%m}:{uuid4().hex}"
        narrative = f"Interest on {asset} cash for {last_day:%B %Y}, made good"
        _add_to_accounts(differences, asset, key, narrative, today, now)


def _month_totals(asset: Asset, last_day: date) -> dict[tuple[int, int], Decimal]:
    """Return the month's interest, rounded, by the ids of the account and of its member."""
    month = Accrual.objects.filter(asset=asset, day__range=(last_day.replace(day=1), last_day))
    totals = month.values_list("account", "account__member").annotate(Sum("amount")).order_by("account")
    return {(pk, member): money.rounded(total, asset.code) for pk, member, total in totals}


def _pay_month(asset: Asset, last_day: date, today: date, now: datetime) -> None:
    key = f"{Entry.Kind.INTEREST}:{asset}:{last_day:%Y-%m}"
    narrative = f"Interest on {asset} cash for {last_day:%B %Y}, its last days at an estimated rate"
    _add_to_accounts(_month_totals(asset, last_day), asset, key, narrative, today, now)


def _add_to_accounts(
    owed: Mapping[tuple[int, int], Decimal], asset: Asset, key: str, narrative: str, today: date, now: datetime
) -> None:
    free = {each.account_id: each.available for each in Balance.objects.filter(asset=asset)}
    lines = []
    member_ids = []
    for (pk, member_id), total in owed.items():
        # Negative interest takes no more than there is.
        if amount := max(total, -free[pk]):
            lines.append(Line(book=Line.Book.COLLATERAL, account_id=pk, asset=asset, amount=amount))
            member_ids.append(member_id)
    if lines:
        paid = sum((line.amount for line in lines), Decimal(0))
        if paid:
            lines.append(Line(book=Line.Book.INTEREST, asset=asset, amount=-paid))
        entry = ledger.post(lines, key=key, narrative=narrative, value_date=today, at=now)
        audit.record("interest.paid", entry, narrative, actor=None, members=member_ids, at=now)
