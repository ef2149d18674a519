from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q

from clearing.backloading.models import Cycle, Item, Objection
from portal import access, audit, words
from portal.models import AuditEntry, SpecialDay, User
from portal.needs import Need


def of(user: User, now: datetime) -> Iterator[Need]:
    calendar = SpecialDay.calendar()
    for cycle in Cycle.objects.filter(status__in=Cycle.REVOCABLE).order_by("pk"):
        times = cycle.schedule(calendar)
        link = cycle.get_absolute_url()
        name = str(cycle).lower()
        own = access.visible(Item.objects.filter(cycle=cycle), user)
        if not user.member_id:
            for each in Objection.objects.filter(cycle=cycle).select_related("member"):
                yield Need("Decide", f"Whether to cancel the {name}. {each}", link, times.irrevocable_at)
            continue
        chosen = AuditEntry.objects.filter(
            subject=audit.subject_of(cycle), action="backloading.chosen", member=user.member_id
        )
        if (
            cycle.is_weekly
            and now <= times.choose_by
            and not chosen.exists()
            and (count := own.filter(reason="").count())
        ):
            yield Need("Choose", f"Which of {words.count(count, 'trade')} to backload this week", link, times.choose_by)
        if now > times.remove_by:
            continue
        live = own.filter(trade__status="waiting")
        if cycle.is_weekly and (count := live.count()):
            yield Need("Check", f"{words.count(count, 'matched trade')} in the {name}", link, times.remove_by)
        if count := live.exclude(Q(removal_asked_by=None) | Q(removal_asked_by=user.member_id)).count():
            yield Need(
                "Answer", f"A request to remove {words.count(count, 'trade')} from the {name}", link, times.remove_by
            )
