"""Interest on cash: each month's total, and the days that may still be restated."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Count, Max, Min, Q, QuerySet, Sum
from django.db.models.functions import TruncMonth

from collateral.models import Accrual
from collateral.rules.funds import ZERO
from portal import calendars, money

CORRECTIONS_REACH = timedelta(days=31)  # How far back a corrected overnight rate restates interest.


def open_days(today: date) -> list[tuple[str, date]]:
    """Return each currency and day whose interest can still change: an estimate, or one that is recent."""
    is_recent = Q(day__gte=today - CORRECTIONS_REACH, spread_bp__isnull=False)
    return list(Accrual.objects.filter(Q(is_estimate=True) | is_recent).values_list("asset", "day").distinct())


@dataclass(frozen=True)
class InterestMonth:
    """One month's interest in one currency."""

    month: date  # Its first day.
    currency: str
    first_day: date
    last_day: date
    amount: Decimal
    is_estimate: bool  # Some day of it still awaits its overnight rate.
    is_posted: bool  # The month is over, and its interest has been added to the accounts.


def by_month(rows: QuerySet[Accrual]) -> list[InterestMonth]:
    """Return these accruals' totals, newest month first. Each account's is rounded alone, as it is when posted."""
    dated = rows.order_by().annotate(month=TruncMonth("day"))
    by_account = dated.values("month", "asset", "asset__accrued_to", "account")
    sums = by_account.annotate(
        total=Sum("amount"), first=Min("day"), last=Max("day"), estimates=Count("pk", filter=Q(is_estimate=True))
    )
    grouped = defaultdict(list)
    for row in sums.order_by("-month", "asset"):
        grouped[row["month"], row["asset"], row["asset__accrued_to"]].append(row)
    return [
        InterestMonth(
            month=month,
            currency=currency,
            first_day=min(row["first"] for row in accounts),
            last_day=max(row["last"] for row in accounts),
            amount=sum((money.rounded(row["total"], currency) for row in accounts), ZERO),
            is_estimate=any(row["estimates"] for row in accounts),
            is_posted=accrued_to is not None and (accrued_to + calendars.ONE_DAY).replace(day=1) > month,
        )
        for (month, currency, accrued_to), accounts in grouped.items()
    ]
