"""Reading cross trades."""

from datetime import datetime

from django.db.models import QuerySet

from clearing.prices.models import Cross
from clearing.prices.selectors.steps import STEPS, open_steps
from portal import access
from portal.models import User


def with_details() -> QuerySet[Cross]:
    """Return all cross trades, each with its product and its two members."""
    return Cross.objects.select_related("fixing__terms", "seller", "buyer")


def to_confirm(user: User, now: datetime) -> list[Cross]:
    """Return the cross trades that this user can confirm now, oldest first."""
    due = access.visible(with_details().filter(status__in=STEPS["confirm"].statuses), user)
    return [cross for cross in due.order_by("pk") if "confirm" in open_steps(cross, user, now)]
