from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.defaults import auctions, closing
from clearing.defaults.models import Cap, CloseOut, Default, Portfolio, Seat, StressDay
from portal import calendars, money
from portal.models import User
from portal.needs import Need
from portal.roles import INSTRUCTORS, Role


def of(user: User, now: datetime) -> Iterator[Need]:
    return _of_a_member(user, now) if user.member_id else _of_staff(user, now)


def _of_a_member(user: User, now: datetime) -> Iterator[Need]:
    for seat in Seat.objects.filter(user=user, signed_at=None, ended_on=None):
        yield Need("Sign", f"Your undertaking to the {seat.service_id} default management group", reverse("registers"))
    unbid = (
        auctions.every()
        .filter(status=Portfolio.Status.OPEN, closes_at__gt=now)
        .exclude(bids__account__member=user.member_id)
    )
    for each in unbid if user.role in INSTRUCTORS else ():
        if auctions.own_account(each, user):
            yield Need("Bid", f"{each}, of {each.service} contracts", each.get_absolute_url(), each.closes_at)
    offered = Cap.objects.filter(member=user.member_id or 0, proposed__isnull=False, period__ended_on=None)
    for cap in offered if user.role == Role.AUTHORISER else ():
        yield Need("Answer", "Whether to raise your loss distribution cap", cap.period.get_absolute_url())


def _of_staff(user: User, now: datetime) -> Iterator[Need]:
    for default in (
        Default.objects.filter(status=Default.Status.PROPOSED).exclude(proposed_by=user).select_related("member")
    ):
        yield Need("Decide", f"Whether to declare {default.member} in default", default.get_absolute_url())
    for each in auctions.every().filter(status=Portfolio.Status.OPEN, closes_at__lte=now):
        yield Need("Award", str(each), each.get_absolute_url())
    for close_out in CloseOut.objects.open():
        reason = closing.why_not(close_out, calendars.local_date(now))
        yield Need("Manage" if reason else "Close", f"{close_out}. {reason}".strip(), close_out.get_absolute_url())
    tests = StressDay.objects.order_by("service_id", "-day").distinct("service_id").select_related("service")
    for test in tests if user.role == Role.RISK else ():
        if test.shortfall:
            text = (
                f"The {test.service_id} default fund is {money.show(test.shortfall, test.currency)} short of its test"
            )
            yield Need("Review", text, reverse("fund"))
