from collections.abc import Iterator
from datetime import datetime

from clearing.offsets.models import Hedge
from portal import access
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def of(user: User, now: datetime) -> Iterator[Need]:
    waiting = access.visible(Hedge.objects.filter(status=Hedge.Status.WAITING), user).select_related("terms")
    for each in waiting.order_by("pk")[:MOST_OF_A_KIND]:
        yield Need("Confirm", f"{each} with the house, on {each.product}", each.get_absolute_url(), each.due_at)
