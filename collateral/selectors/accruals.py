"""The days of interest that may still be restated."""

from datetime import date, timedelta

from django.db.models import Q

from collateral.models import Accrual

CORRECTIONS_REACH = timedelta(days=31)  # How far back a corrected overnight rate restates interest.


def open_days(today: date) -> list[tuple[str, date]]:
    """Return each currency and day whose interest can still change: an estimate, or one that is recent."""
    is_recent = Q(day__gte=today - CORRECTIONS_REACH, spread_bp__isnull=False)
    return list(Accrual.objects.filter(Q(is_estimate=True) | is_recent).values_list("asset", "day").distinct())
