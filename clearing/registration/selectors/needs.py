"""Registration's lines on Today."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from operator import itemgetter

from django.db.models import Count, Min, Sum
from django.db.models.functions import Abs
from django.urls import reverse

from clearing.registration.selectors.steps import STEPS
from clearing.trades.models import Trade
from portal import money, words
from portal.models import User
from portal.needs import Need

PLURALS = {"CDS": "CDS", "NDF": "NDFs"}


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield the trades that wait for this user's member to affirm them, a line for each member that sent some."""
    if user.role not in STEPS["affirm"].roles:
        return
    waiting = Trade.objects.filter(status__in=STEPS["affirm"].statuses, awaiting=user.member_id)
    by_product = waiting.values_list(
        "submitted_by__member__code", "terms__currency", "terms__underlying", "terms__product"
    )
    groups = by_product.annotate(gross=Sum(Abs("position")), number=Count("pk"), due=Min("lapses_at"))
    for sender, found in groupby(groups.order_by("submitted_by__member__code", "-number", "-gross"), itemgetter(0)):
        parts = []
        numbers = []
        deadlines = []
        for _, currency, underlying, product, notional, number, due in found:
            parts.append(f"{currency} {money.brief(notional)} of {underlying} {PLURALS.get(product, 'swaps')}")
            numbers.append(number)
            deadlines.append(due)
        yield Need(
            action="Affirm",
            button="Review",
            title=f"Affirm {words.count(sum(numbers), 'trade')}",
            text=f"From {sender}: {words.listed(parts, 'and', most=2)}",
            link=f"{reverse('trades')}?status=waiting&awaiting={user.member}",
            due=min(filter(None, deadlines), default=None),
        )
