from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse

from clearing.prices import contributing, crosses
from clearing.prices.models import Cross, Fixing, Round
from portal import access, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def of(user: User, now: datetime) -> Iterator[Need]:
    today = Round(day=contributing.today(now))
    if not user.member_id:
        if awaited := Fixing.objects.filter(day=today.day, price=None).count():
            link = reverse("upload-new", args=["market"])
            yield Need("Upload", f"Today's spreads and curves, for {words.count(awaited, 'composite price')}", link)
        return
    unquoted = access.visible(contributing.requirements(today.day).filter(quoted_at=None), user)
    if now <= today.closes_at and (number := unquoted.count()):
        yield Need(
            "Quote", f"{words.count(number, 'CDS product')}, from 16:00 London time", reverse("prices"), today.closes_at
        )
    due = access.visible(crosses.every().filter(status=Cross.Status.DUE), user).order_by("pk")
    for cross in [each for each in due if user.member_id in each.unconfirmed][:MOST_OF_A_KIND]:
        yield Need("Confirm", f"Cross trade {cross}, on {cross.fixing.product}", cross.get_absolute_url(), cross.due_at)
