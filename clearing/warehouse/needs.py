from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.warehouse.models import Difference, Message
from portal import words
from portal.models import User
from portal.needs import Need


def of(user: User, now: datetime) -> Iterator[Need]:
    for status, action, what in (("queued", "Send", "for"), ("refused", "Review", "refused by")):
        if number := Message.objects.filter(status=status).count():
            yield Need(
                action,
                f"{words.count(number, 'message')} {what} the trade warehouse",
                f"{reverse('warehouse')}?status={status}",
            )
    if number := Difference.objects.filter(status=Difference.Status.OPEN).count():
        yield Need("Resolve", f"{words.count(number, 'difference')} from the trade warehouse", reverse("differences"))
