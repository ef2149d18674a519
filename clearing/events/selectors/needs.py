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
            yield Need(
                action="Mend",
                button="Review",
                title=f"Mend {event.subject}",
                text=f"It could not take effect. {event.failure}",
                link=event.get_absolute_url(),
                is_urgent=True,
            )
        elif _awaits_auction_or_deliveries(event, user):
            title = "Record the auction or the deliveries" if event.pairs_on else "Record the auction's final price"
            yield Need(action="Record", title=title, text=str(event), link=event.get_absolute_url())
    if user.member_id:
        yield from _consents_to_give(user.member_id)


def _consents_to_give(member_id: int) -> Iterator[Need]:
    waiting = Consent.objects.filter(status__in=recouponing_steps.STEPS["accept"].statuses, member=member_id)
    for consent in waiting.select_related("terms").order_by("pk")[:MOST_OF_A_KIND]:
        yield Need(
            action="Answer", title="Answer a request to re-coupon", text=str(consent), link=consent.get_absolute_url()
        )


def _pairs_open_to(verb: str, event: Announcement, user: User) -> QuerySet[Pair]:
    return access.visible(event.pairs.filter(status__in=pair_steps.STEPS[verb].statuses), user)


def _notices_to_decide(event: Announcement, user: User, now: datetime) -> Iterator[Need]:
    if not event.takes_notices(now):
        return
    if untriggered := _pairs_open_to("notice", event, user).filter(triggered__lt=F("amount")).count():
        yield Need(
            action="Decide",
            title=f"Decide whether to trigger {words.count(untriggered, 'pair')}",
            text=str(event),
            link=event.get_absolute_url(),
            due=event.notices_end,
        )


def _awaits_auction_or_deliveries(event: Announcement, user: User) -> bool:
    if event.status not in event_steps.STEPS["auction"].statuses or event.settles_on:
        return False
    return not event.pairs_on or _pairs_open_to("deliver", event, user).filter(triggered__gt=0).exists()
