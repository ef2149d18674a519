"""The lines of daily prices on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.prices.models import Fixing, Round
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors import requirements
from portal import access, money, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the quotes and cross trades that a member owes, or for staff the market data that composites await."""
    today = Round(day=requirements.today(now))
    if user.member_id:
        yield from _quotes_owed(today, user, now)
        yield from _crosses_to_confirm(user, now)
    elif awaited := Fixing.objects.filter(day=today.day, price=None).count():
        yield Need(
            action="Upload",
            title="Upload today's spreads and curves",
            text=f"They are needed for {words.count(awaited, 'composite price')} of CDS products",
            link=reverse("upload-new", args=["market"]),
        )


def _quotes_owed(today: Round, user: User, now: datetime) -> Iterator[Need]:
    if now > today.closes_at:
        return
    if number := access.visible(requirements.for_day(today.day).filter(quoted_at=None), user).count():
        yield Need(
            action="Quote",
            title=f"Quote {words.count(number, 'CDS product')}",
            text=f"The window is open from {today.opens_at:%H:%M} to {today.closes_at:%H:%M} London time",
            link=reverse("prices"),
            due=today.closes_at,
        )


def _crosses_to_confirm(user: User, now: datetime) -> Iterator[Need]:
    for cross in cross_selectors.to_confirm(user, now)[:MOST_OF_A_KIND]:
        side = f"Sell {cross.buyer}" if cross.seller_id == user.member_id else f"Buy from {cross.seller}"
        yield Need(
            action="Confirm",
            title=f"Confirm cross trade {cross}",
            text=f"{side} {cross.currency} {money.brief(cross.notional)} of protection on {cross.product}",
            link=cross.get_absolute_url(),
            due=cross.due_at,
        )
