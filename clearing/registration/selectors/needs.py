"""Registration's lines on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Min
from django.urls import reverse

from clearing.registration.selectors.steps import STEPS
from clearing.trades.models import Trade
from portal import words
from portal.models import User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the trades that wait for this user's member to affirm them, a line for each member that sent some."""
    if user.role not in STEPS["affirm"].roles:
        return
    waiting = Trade.objects.filter(status__in=STEPS["affirm"].statuses, awaiting=user.member_id)
    link = f"{reverse('trades')}?status=waiting"
    for code, number, due in waiting.values_list("submitted_by__member__code").annotate(Count("pk"), Min("lapses_at")):
        yield Need("Affirm", f"{words.count(number, 'trade')} submitted by {code}", link, due)
