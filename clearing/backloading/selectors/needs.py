"""Backloading's lines on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Q

from clearing.backloading.models import Choice, Cycle, Item, Objection
from clearing.backloading.selectors.steps import REMOVE, open_steps
from portal import access, words
from portal.models import SpecialDay, User
from portal.needs import Need


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield what waits for this user in the cycles that are not yet irrevocable."""
    revocable = list(Cycle.objects.filter(status__in=Cycle.REVOCABLE).order_by("pk"))
    if not revocable:
        return
    calendar = SpecialDay.calendar()
    for cycle in revocable:
        times = cycle.schedule(calendar)
        verbs = open_steps(cycle, user, times, now)
        link = cycle.get_absolute_url()
        own = access.visible(Item.objects.filter(cycle=cycle), user)
        if "cancel" in verbs and cycle.status == Cycle.Status.MATCHED:
            for objection in Objection.objects.filter(cycle=cycle).select_related("member"):
                title = "Decide whether to cancel a backloading cycle"
                yield Need("Decide", f"{cycle}. {objection}", link, times.irrevocable_at, title=title)
        if "choose-all" in verbs:
            has_chosen = Choice.objects.filter(cycle=cycle, member=user.member_id or 0).exists()
            if not has_chosen and (count := own.filter(reason="").count()):
                text = f"{words.count(count, 'trade is', 'trades are')} eligible, and none clears unless you choose it"
                yield Need("Choose", text, link, times.choose_by, title="Choose what to backload this week")
        takes_removals = cycle.status == Cycle.Status.MATCHED or not cycle.is_weekly
        if takes_removals and REMOVE.is_open_to(user, cycle.status) and now <= times.remove_by:
            is_asked = ~Q(removal_asked_by=None) & ~Q(removal_asked_by=user.member_id)
            live = own.filter(trade__status="waiting").aggregate(all=Count("pk"), asked=Count("pk", filter=is_asked))
            if cycle.is_weekly and live["all"]:
                title = f"Check {words.count(live['all'], 'matched trade')}"
                yield Need("Check", str(cycle), link, times.remove_by, title=title)
            if live["asked"]:
                title = f"Answer a request to remove {words.count(live['asked'], 'trade')}"
                yield Need("Answer", str(cycle), link, times.remove_by, title=title)
