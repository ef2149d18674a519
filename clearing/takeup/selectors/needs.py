"""What take-up shows on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Min
from django.urls import reverse

from clearing.takeup.models import Consent
from clearing.takeup.selectors.steps import STEPS
from portal import access, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield a need for each account that has trades waiting for consent, the most urgent first."""
    waiting = access.visible(Consent.objects.filter(status__in=STEPS["accept"].statuses), user)
    by_account = waiting.values_list("account__code", "account__client__name").annotate(Count("pk"), due=Min("due_at"))
    for code, client, number, due in by_account.order_by("due")[:MOST_OF_A_KIND]:
        text = f"For {client}, in {code}" if client else f"For {code}"
        link = f"{reverse('consents')}?account={code}"
        yield Need("Take up", text, link, due, title=f"Take up {words.count(number, 'trade')}")
