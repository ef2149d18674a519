from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.allocation import orders, sight
from clearing.allocation.models import Opening
from clearing.allocation.sight import Sight
from portal import access, money
from portal.models import SpecialDay, User
from portal.needs import MOST_OF_A_KIND, Need
from portal.roles import Role


def of(user: User, now: datetime) -> Iterator[Need]:
    calendar = SpecialDay.calendar()
    for order in access.visible(orders.unallocated(), user).order_by("pk")[:MOST_OF_A_KIND]:
        due = orders.due_at(order, calendar)
        free = order.notional - (getattr(order, "promised", None) or 0)
        text = f"Bunched order {order}, {money.show(free, order.currency)}, in {order.account}"
        if not user.is_house_staff and free > 0:
            yield Need("Allocate", text, reverse("allocation-new", args=[order]), due)
        elif user.is_house_staff and due <= now:
            yield Need("Chase", text, reverse("allocation"), due)
    if user.member_id:
        unanswered = sight.whole().filter(status="waiting", ends__member=user.member_id, ends__accepted_at=None)
        for each in unanswered.order_by("pk")[:MOST_OF_A_KIND]:
            yield Need("Accept", f"{each}: {Sight.of(each, user).summary}", each.get_absolute_url(), each.due_at)
    elif user.role == Role.OPERATIONS:
        for opening in (
            Opening.objects.filter(status="waiting").select_related("member").order_by("pk")[:MOST_OF_A_KIND]
        ):
            yield Need("Open", str(opening), opening.get_absolute_url(), opening.due_at)
