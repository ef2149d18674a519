"""What the house's hedges ask of a member on Today."""

from collections.abc import Iterator
from datetime import datetime

from clearing.offsets.models import Hedge
from clearing.offsets.selectors.steps import STEPS
from portal import access
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield a line for each hedge that waits for the user's confirmation."""
    step = STEPS["confirm"]
    if user.role not in step.roles:
        return
    waiting = access.visible(Hedge.objects.filter(status__in=step.statuses), user).select_related("terms", "account")
    for each in waiting.order_by("pk")[:MOST_OF_A_KIND]:
        yield Need("Confirm", each.deal, each.get_absolute_url(), each.due_at, title=f"Confirm {each} with the house")
