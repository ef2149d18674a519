from collections.abc import Iterator
from datetime import datetime

from django.db.models import F

from clearing.events.models import Announcement, Consent, Pair
from portal import access, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def of(user: User, now: datetime) -> Iterator[Need]:
    for event in Announcement.objects.filter(closed_at=None).select_related("reference").order_by("pk"):
        link = event.get_absolute_url()
        pairs = access.visible(event.pairs.filter(status=Pair.Status.OPEN), user)
        if user.member_id:
            if event.takes_notices(now) and (number := pairs.filter(triggered__lt=F("amount")).count()):
                yield Need(
                    "Decide", f"Whether to trigger {words.count(number, 'pair')}. {event}", link, event.notices_end
                )
        elif event.failure:
            yield Need("Mend", f"{event} could not take effect", link)
        elif (
            event.is_under_way
            and not event.settles_on
            and (not event.pairs_on or pairs.filter(triggered__gt=0).exists())
        ):
            yield Need("Record", f"The auction or the deliveries. {event}", link)
    waiting = Consent.objects.filter(status=Consent.Status.WAITING, member=user.member_id or 0)
    for each in waiting.select_related("terms", "announcement")[:MOST_OF_A_KIND]:
        yield Need("Answer", str(each), each.announcement.get_absolute_url())
