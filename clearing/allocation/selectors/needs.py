"""Allocation's lines on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.allocation.models import Opening
from clearing.allocation.selectors import allocations, orders
from clearing.allocation.selectors.allocations import AllocationForReader
from clearing.allocation.selectors.steps import OPENING_STEPS, STEPS
from portal import access, money
from portal.models import SpecialDay, User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the orders, notices and requests for suspension accounts that wait for this user."""
    yield from _orders_to_allocate(user, now)
    if user.role in STEPS["accept"].roles:
        yield from _notices_to_accept(user)
    if user.role in OPENING_STEPS["open"].roles:
        yield from _accounts_to_open()


def _orders_to_allocate(user: User, now: datetime) -> Iterator[Need]:
    calendar = SpecialDay.calendar()
    for order in access.visible(orders.unallocated(), user).order_by("pk")[:MOST_OF_A_KIND]:
        due = orders.due_at(order, calendar)
        free = order.notional - (getattr(order, "promised", None) or 0)
        text = f"Bunched order {order}, {money.show(free, order.currency)}, in {order.account}"
        if not user.is_house_staff and free > 0:
            yield Need("Allocate", text, reverse("allocation-new", args=[order]), due)
        elif user.is_house_staff and due <= now:
            yield Need("Chase", text, reverse("allocation"), due)


def _notices_to_accept(user: User) -> Iterator[Need]:
    unanswered = allocations.with_details().filter(
        status__in=STEPS["accept"].statuses, ends__member=user.member_id, ends__accepted_at=None
    )
    for allocation in unanswered.order_by("pk")[:MOST_OF_A_KIND]:
        summary = AllocationForReader.seen_by(allocation, user).summary
        yield Need("Accept", f"{allocation}: {summary}", allocation.get_absolute_url(), allocation.due_at)


def _accounts_to_open() -> Iterator[Need]:
    waiting = Opening.objects.filter(status__in=OPENING_STEPS["open"].statuses).select_related("member")
    for opening in waiting.order_by("pk")[:MOST_OF_A_KIND]:
        yield Need("Open", str(opening), opening.get_absolute_url(), opening.due_at)
