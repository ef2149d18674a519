"""The lines that events put on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import F, QuerySet

from clearing.events.models import Announcement, Consent, Pair
from clearing.events.selectors import event_steps, pair_steps, recouponing_steps
from portal import access, words
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what the open events, and the requests to re-coupon, need of this user."""
    for event in Announcement.objects.filter(closed_at=None).select_related("reference").order_by("pk"):
        if user.member_id:
            yield from _notices_to_decide(event, user, now)
        elif event.failure:
            yield Need("Mend", f"{event} could not take effect", event.get_absolute_url())
        elif _awaits_auction_or_deliveries(event, user):
            yield Need("Record", f"The auction or the deliveries. {event}", event.get_absolute_url())
    unanswered = recouponing_steps.STEPS["accept"].statuses
    waiting = Consent.objects.filter(status__in=unanswered, member=user.member_id or 0)
    for consent in waiting.select_related("terms", "announcement")[:MOST_OF_A_KIND]:
        yield Need("Answer", str(consent), consent.announcement.get_absolute_url())


def _pairs_open_to(verb: str, event: Announcement, user: User) -> QuerySet[Pair]:
    return access.visible(event.pairs.filter(status__in=pair_steps.STEPS[verb].statuses), user)


def _notices_to_decide(event: Announcement, user: User, now: datetime) -> Iterator[Need]:
    if not event.takes_notices(now):
        return
    if untriggered := _pairs_open_to("notice", event, user).filter(triggered__lt=F("amount")).count():
        text = f"Whether to trigger {words.count(untriggered, 'pair')}. {event}"
        yield Need("Decide", text, event.get_absolute_url(), event.notices_end)


def _awaits_auction_or_deliveries(event: Announcement, user: User) -> bool:
    if event.status not in event_steps.STEPS["auction"].statuses or event.settles_on:
        return False
    return not event.pairs_on or _pairs_open_to("deliver", event, user).filter(triggered__gt=0).exists()
