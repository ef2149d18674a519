"""What the trade warehouse shows on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.warehouse.selectors import backlog
from portal import words
from portal.models import User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what waits for operations: messages to send, refusals to review, and differences to resolve."""
    waiting = backlog.for_reader(user)
    if waiting.queued:
        yield Need(
            action="Send",
            title=f"Send {words.count(waiting.queued, 'message')} to the trade warehouse",
            text="A CDS cannot be compressed until the warehouse has acknowledged it",
            link=f"{reverse('warehouse')}?status=queued",
        )
    if waiting.refused:
        yield Need(
            action="Review",
            title=f"Review {words.count(waiting.refused, 'refused message')}",
            text="What the trade warehouse has refused goes into the next batch",
            link=f"{reverse('warehouse')}?status=refused",
        )
    if waiting.differences:
        yield Need(
            action="Resolve",
            title=f"Resolve {words.count(waiting.differences, 'difference')}",
            text="The trade warehouse's records and the house's disagree",
            link=reverse("differences"),
        )
