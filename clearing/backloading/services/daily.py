"""The daily cycle: matched trades come from a trade source, and may have client legs."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction

from clearing.backloading.models import Cycle, Item
from clearing.backloading.selectors.steps import SUBMITTERS
from clearing.backloading.services import cycles
from clearing.registration.services import submission
from clearing.registration.services.submission import Decision
from clearing.trades.models import Trade
from clearing.trades.rules import Submission
from portal import access, audit, bulk, calendars, notices, timetable, words
from portal.models import SpecialDay, Upload, User


@transaction.atomic
def submit(
    submissions: Sequence[Submission], *, actor: User, now: datetime, upload: Upload | None = None
) -> list[Decision]:
    """Register trades, and put those that pass into the day's cycle. After the close, that is the next day's."""
    access.require(actor, SUBMITTERS, "submit trades for backloading")
    cycles.lock()
    decisions = submission.register(submissions, actor=actor, now=now, upload=upload, is_backloaded=True)
    trades = [each.trade for each in decisions if each.trade and each.status == Trade.Status.WAITING]
    if not trades:
        return decisions
    calendar = SpecialDay.calendar()
    day = calendars.local_date(calendar.next_session_close(now, timetable.CLOSE))
    cycle, _ = Cycle.objects.get_or_create(kind=Cycle.Kind.DAILY, start=day, status=Cycle.Status.OPEN)
    items = [
        Item(
            cycle=cycle,
            trade=each,
            reference=each.reference,
            first_id=min(each.member_ids),
            second_id=max(each.member_ids),
        )
        for each in trades
    ]
    bulk.insert(items)
    novation = words.moment(cycle.schedule(calendar).novate_at)
    for member_id in {each for trade in trades for each in trade.member_ids}:
        counted = words.count(sum(member_id in trade.member_ids for trade in trades), "trade")
        text = f"{counted} submitted for backloading, to novate on {novation}."
        audit.record("backloading.submitted", cycle, text, actor=actor, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=cycle.get_absolute_url(), at=now)
    return decisions
