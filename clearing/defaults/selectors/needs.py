"""The lines that defaults put on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.defaults.models import Cap, CloseOut, Default, Seat, StressDay
from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors import closing as closing_selectors
from clearing.defaults.selectors.steps import (
    AUCTION_STEPS,
    CAP_STEPS,
    DEFAULT_STEPS,
    FUND_MANAGERS,
    open_auction_steps,
    open_cap_steps,
    open_default_steps,
    open_seat_steps,
)
from portal import calendars, money
from portal.models import User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what defaults, auctions and the default fund need of this user, for Today."""
    return _for_member(user, now) if user.member_id else _for_staff(user, now)


def _for_member(user: User, now: datetime) -> Iterator[Need]:
    for seat in Seat.objects.filter(user=user):
        if "sign" in open_seat_steps(seat, user):
            text = f"Your undertaking to the {seat.service_id} default management group"
            yield Need("Sign", text, reverse("registers"))
    bid = AUCTION_STEPS["bid"]
    if user.role in bid.roles:
        under_way = auction_selectors.all_auctions().filter(status__in=bid.statuses)
        for each in under_way.exclude(bids__account__member=user.member_id):
            if "bid" in open_auction_steps(each, user, now):
                yield Need("Bid", f"{each}, of {each.service} contracts", each.get_absolute_url(), each.closes_at)
    if user.role in CAP_STEPS["accept"].roles:
        for cap in Cap.objects.filter(member=user.member_id or 0, proposed__isnull=False).select_related("period"):
            if "accept" in open_cap_steps(cap, user):
                yield Need("Answer", "Whether to raise your loss distribution cap", cap.period.get_absolute_url())


def _for_staff(user: User, now: datetime) -> Iterator[Need]:
    for default in Default.objects.filter(status__in=DEFAULT_STEPS["declare"].statuses).select_related("member"):
        if "declare" in open_default_steps(default, user):
            yield Need("Decide", f"Whether to declare {default.member} in default", default.get_absolute_url())
    for each in auction_selectors.all_auctions().filter(status__in=AUCTION_STEPS["award"].statuses):
        if "award" in open_auction_steps(each, user, now):
            yield Need("Award", str(each), each.get_absolute_url())
    for close_out in CloseOut.objects.open():
        reason = closing_selectors.why_not_ready(close_out, calendars.local_date(now))
        yield Need("Manage" if reason else "Close", f"{close_out}. {reason}".strip(), close_out.get_absolute_url())
    if user.role in FUND_MANAGERS:
        for test in StressDay.objects.order_by("service_id", "-day").distinct("service_id").select_related("service"):
            if test.shortfall:
                shortfall = money.show(test.shortfall, test.currency)
                text = f"The {test.service_id} default fund is {shortfall} short of its test"
                yield Need("Review", text, reverse("fund"))
