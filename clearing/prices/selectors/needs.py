"""The lines of daily prices on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.prices.models import Fixing, Round
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors import requirements
from clearing.prices.selectors.steps import STEPS, open_steps
from portal import access, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the quotes and cross trades that a member owes, or for staff the market data that composites await."""
    today = Round(day=requirements.today(now))
    if not user.member_id:
        if awaited := Fixing.objects.filter(day=today.day, price=None).count():
            link = reverse("upload-new", args=["market"])
            yield Need("Upload", f"Today's spreads and curves, for {words.count(awaited, 'composite price')}", link)
        return
    unquoted = access.visible(requirements.for_day(today.day).filter(quoted_at=None), user)
    if now <= today.closes_at and (number := unquoted.count()):
        yield Need(
            "Quote", f"{words.count(number, 'CDS product')}, from 16:00 London time", reverse("prices"), today.closes_at
        )
    due = access.visible(cross_selectors.with_details().filter(status__in=STEPS["confirm"].statuses), user).order_by(
        "pk"
    )
    to_confirm = [cross for cross in due if "confirm" in open_steps(cross, user)]
    for cross in to_confirm[:MOST_OF_A_KIND]:
        yield Need("Confirm", f"Cross trade {cross}, on {cross.fixing.product}", cross.get_absolute_url(), cross.due_at)
