"""Backloading's lines on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Q, QuerySet

from clearing.backloading.models import Cycle, Item, Objection
from clearing.backloading.selectors.steps import REMOVE, open_steps
from portal import access, audit, words
from portal.models import AuditEntry, SpecialDay, User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what waits for this user in the cycles that are not yet irrevocable."""
    calendar = SpecialDay.calendar()
    for cycle in Cycle.objects.filter(status__in=Cycle.REVOCABLE).order_by("pk"):
        times = cycle.schedule(calendar)
        verbs = open_steps(cycle, user, times, now)
        link = cycle.get_absolute_url()
        name = str(cycle).lower()
        own = access.visible(Item.objects.filter(cycle=cycle), user)
        if "cancel" in verbs:
            for objection in Objection.objects.filter(cycle=cycle).select_related("member"):
                yield Need("Decide", f"Whether to cancel the {name}. {objection}", link, times.irrevocable_at)
        if "choose-all" in verbs and (count := _count_awaiting_choice(cycle, own, user)):
            yield Need("Choose", f"Which of {words.count(count, 'trade')} to backload this week", link, times.choose_by)
        if REMOVE.is_open_to(user, cycle.status) and now <= times.remove_by:
            live = own.filter(trade__status="waiting")
            if cycle.is_weekly and (count := live.count()):
                yield Need("Check", f"{words.count(count, 'matched trade')} in the {name}", link, times.remove_by)
            asked_by_others = live.exclude(Q(removal_asked_by=None) | Q(removal_asked_by=user.member_id))
            if count := asked_by_others.count():
                text = f"A request to remove {words.count(count, 'trade')} from the {name}"
                yield Need("Answer", text, link, times.remove_by)


def _count_awaiting_choice(cycle: Cycle, own: QuerySet[Item], user: User) -> int:
    """Return how many eligible transactions the user's member has to choose from, or zero once it has chosen."""
    is_chosen = Q(first=user.member_id, first_chose=True) | Q(second=user.member_id, second_chose=True)
    counts = own.filter(reason="").aggregate(eligible=Count("pk"), chosen=Count("pk", filter=is_chosen))
    if counts["chosen"] or not counts["eligible"] or _has_chosen_none(cycle, user):
        return 0
    return int(counts["eligible"])


def _has_chosen_none(cycle: Cycle, user: User) -> bool:
    """Return whether a member with no chosen transaction has said that it wants none.

    An empty choice changes no row of the cycle, so only its audit entry tells it from silence. It hides a reminder,
    and has no bearing on what clears.
    """
    subject = audit.subject_of(cycle)
    return AuditEntry.objects.filter(subject=subject, action="backloading.chosen", member=user.member_id).exists()
