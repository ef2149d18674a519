from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Min
from django.urls import reverse

from clearing.takeup.models import Consent
from portal import access, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def of(user: User, now: datetime) -> Iterator[Need]:
    waiting = access.visible(Consent.objects.filter(status=Consent.Status.WAITING), user)
    by_account = waiting.values_list("account__code").annotate(Count("pk"), due=Min("due_at")).order_by("due")
    for code, number, due in by_account[:MOST_OF_A_KIND]:
        yield Need(
            "Take up", f"{words.count(number, 'trade')} for {code}", f"{reverse('consents')}?account={code}", due
        )
