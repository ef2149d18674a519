"""The lines that defaults put on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.defaults.models import Cap, CloseOut, Default, Portfolio, Seat
from clearing.defaults.models.distribution import STERLING
from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors import closing as closing_selectors
from clearing.defaults.selectors import fund as fund_selectors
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
from portal import calendars, money, words
from portal.models import User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what defaults, auctions and the default fund need of this user, for Today."""
    return _for_member(user, now) if user.member_id else _for_staff(user, now)


def _for_member(user: User, now: datetime) -> Iterator[Need]:
    for seat in Seat.objects.filter(user=user):
        if "sign" in open_seat_steps(seat, user):
            yield Need(
                action="Sign",
                title="Sign your undertaking",
                text=f"You are invited to the {seat.service_id} default management group",
                link=seat.get_absolute_url(),
            )
    bid = AUCTION_STEPS["bid"]
    if user.role in bid.roles:
        under_way = auction_selectors.all_auctions().filter(status__in=bid.statuses)
        for each in under_way.exclude(bids__account__member=user.member_id):
            if "bid" in open_auction_steps(each, user, now):
                yield _on_auction(each, "Bid", f"Bid in auction {each.pk}", due=each.closes_at)
    if user.role in CAP_STEPS["accept"].roles:
        for cap in Cap.objects.filter(member=user.member_id or 0, proposed__isnull=False).select_related("period"):
            if "accept" in open_cap_steps(cap, user):
                yield Need(
                    action="Answer",
                    title="Answer on a higher loss distribution cap",
                    text=f"From {money.show(cap.limit, STERLING)} to {money.show(cap.proposed, STERLING)}",
                    link=cap.get_absolute_url(),
                    is_urgent=True,
                )


def _for_staff(user: User, now: datetime) -> Iterator[Need]:
    for default in Default.objects.filter(status__in=DEFAULT_STEPS["declare"].statuses).select_related("member"):
        if "declare" in open_default_steps(default, user):
            yield Need(
                action="Decide",
                title=f"Decide whether to declare {default.member} in default",
                text=default.reason,
                link=default.get_absolute_url(),
                is_urgent=True,
            )
    for each in auction_selectors.all_auctions().filter(status__in=AUCTION_STEPS["award"].statuses):
        verbs = open_auction_steps(each, user, now)
        if "award" in verbs:
            yield _on_auction(each, "Award", f"Award auction {each.pk}", is_urgent=True)
        elif "cancel" in verbs and not each.takes_bids(now):
            yield _on_auction(each, "Review", f"Cancel auction {each.pk}, which had no bid", is_urgent=True)
    for close_out in CloseOut.objects.open():
        reason = closing_selectors.why_not_ready(close_out, calendars.local_date(now))
        action = "Manage" if reason else "Close"
        yield Need(
            action=action,
            title=f"{action} {close_out.subject}",
            text=reason or "Its waterfall is ready to be booked",
            link=close_out.get_absolute_url(),
            is_urgent=True,
        )
    if user.role in FUND_MANAGERS:
        for test in fund_selectors.latest_tests():
            if test.shortfall:
                yield Need(
                    action="Review",
                    title=f"Review the {test.service_id} default fund",
                    text=f"It is {money.show(test.shortfall, test.currency)} short of its test",
                    link=reverse("fund"),
                    is_urgent=True,
                )


def _on_auction(
    auction: Portfolio, action: str, title: str, *, due: datetime | None = None, is_urgent: bool = False
) -> Need:
    contracts = words.count(auction.size, f"{auction.service} contract")
    text = f"{contracts} from the default of {auction.book.close_out.member}"
    return Need(action=action, title=title, text=text, link=auction.get_absolute_url(), due=due, is_urgent=is_urgent)
