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
    waiting = list(access.visible(orders.to_allocate(), user)[:MOST_OF_A_KIND])
    if not waiting:
        return
    calendar = SpecialDay.calendar()
    for order in waiting:
        due = orders.due_at(order, calendar)
        free = money.show(order.notional - (getattr(order, "promised", None) or 0), order.currency)
        text = f"Bunched order {order} on {order.terms.underlying}, in {order.account}"
        if not user.is_house_staff:
            link = reverse("allocation-new", args=[order])
            yield Need("Allocate", text, link, due, title=f"Allocate {free}", is_urgent=due <= now)
        elif due <= now:
            link = f"{reverse('allocation')}?account={order.account}"
            yield Need("Chase", text, link, due, title=f"Chase the allocation of {free}")


def _notices_to_accept(user: User) -> Iterator[Need]:
    unanswered = allocations.with_details().filter(
        status__in=STEPS["accept"].statuses, ends__member=user.member_id, ends__accepted_at=None
    )
    for allocation in unanswered.order_by("pk")[:MOST_OF_A_KIND]:
        seen = AllocationForReader.seen_by(allocation, user)
        title = f"Accept or reject {str(allocation).lower()}"
        yield Need("Accept", seen.summary, allocation.get_absolute_url(), allocation.due_at, title=title)


def _accounts_to_open() -> Iterator[Need]:
    waiting = Opening.objects.filter(status__in=OPENING_STEPS["open"].statuses).select_related("member")
    for opening in waiting.order_by("pk")[:MOST_OF_A_KIND]:
        link = opening.get_absolute_url()
        yield Need("Open", str(opening), link, opening.due_at, title="Open a suspension account")
