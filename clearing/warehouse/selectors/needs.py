"""What the trade warehouse shows on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.warehouse.models import Difference, Message
from clearing.warehouse.selectors.steps import STEPS
from portal import words
from portal.models import User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what waits for operations: messages to send, refusals to review, and differences to resolve."""
    for status, action, what in (("queued", "Send", "for"), ("refused", "Review", "refused by")):
        if number := Message.objects.filter(status=status).count():
            yield Need(
                action,
                f"{words.count(number, 'message')} {what} the trade warehouse",
                f"{reverse('warehouse')}?status={status}",
            )
    if number := Difference.objects.filter(status__in=STEPS["resolve"].statuses).count():
        yield Need("Resolve", f"{words.count(number, 'difference')} from the trade warehouse", reverse("differences"))
