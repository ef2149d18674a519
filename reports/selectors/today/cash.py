"""A member's cash on Today: its calls and repayments, netted by currency."""

from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal

from django.db.models import Q, Sum

from collateral.models import Call
from collateral.rules.funds import ZERO
from portal import access, calendars
from portal.models import User


@dataclass(frozen=True)
class NetCash:
    """One currency's net payments. Each is positive when the member receives it."""

    currency: str
    settled_today: Decimal
    due_today: Decimal  # With whatever is overdue.
    due_later: Decimal


def for_reader(reader: User, now: datetime) -> list[NetCash]:
    """Return the net of what has been settled today, and of what is still due, in each currency that has any."""
    today = calendars.local_date(now)
    is_settled_today = Q(status=Call.Status.PAID, closed_at__gte=calendars.at(today, time.min))
    is_due = Q(status=Call.Status.DUE)
    by_tonight = Q(due_at__lte=calendars.at(today, time.max))
    calls = access.visible(Call.objects.filter(is_settled_today | is_due), reader)
    sums = calls.values_list("asset").annotate(
        settled=Sum("amount", filter=is_settled_today, default=ZERO),
        today=Sum("amount", filter=is_due & by_tonight, default=ZERO),
        later=Sum("amount", filter=is_due & ~by_tonight, default=ZERO),
    )
    # A call's amount is positive when the member pays.
    return [NetCash(currency, -settled, -due, -later) for currency, settled, due, later in sums.order_by("asset")]
