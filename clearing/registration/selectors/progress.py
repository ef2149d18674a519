"""Where trades stand: one trade's path to clearing, and the day's counts."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from django.db.models import Count, Min, Q

from clearing.trades.models import Trade
from portal import access, audit, calendars
from portal.models import User
from portal.timeline import Stage

MOST_COUNTED = 10_000


@dataclass(frozen=True)
class Overview:
    """How many of a reader's trades wait, and how many were decided on one day."""

    day: date
    waiting: int
    unaffirmed: int
    to_affirm: int  # Those that wait for the reader's own member.
    first_lapse: datetime | None
    cleared: int
    rejected: int
    is_partial: bool  # More were decided than were counted.


def overview(reader: User, day: date) -> Overview:
    """Return the counts that the list of trades leads with."""
    trades = access.visible(Trade.objects.all(), reader)
    own_turn = Q(awaiting__in=[reader.member_id] if reader.member_id else [])
    waiting = trades.filter(status=Trade.Status.WAITING).aggregate(
        waiting=Count("pk"),
        unaffirmed=Count("pk", filter=Q(stage=Trade.Stage.AFFIRMATION)),
        to_affirm=Count("pk", filter=own_turn),
        first_lapse=Min("lapses_at", filter=own_turn),
    )
    start = datetime.combine(day, time(), ZoneInfo(calendars.PARIS))
    decided = trades.filter(decided_at__gte=start, decided_at__lt=start + timedelta(days=1))
    tally = Counter(decided.values_list("status", flat=True)[:MOST_COUNTED])
    return Overview(
        day=day,
        cleared=tally[Trade.Status.CLEARED],
        rejected=tally[Trade.Status.REJECTED],
        is_partial=tally.total() == MOST_COUNTED,
        **waiting,
    )


def stages(trade: Trade, reader: User) -> list[Stage]:
    """Return the trade's path from submission to clearing, with whom it waits for and until when."""
    path = [Stage("Submitted", "done", audit.actor_name(trade.submitted_by, reader), trade.submitted_at)]
    if trade.status == Trade.Status.REJECTED:
        return [*path, Stage("Rejected", "failed", at=trade.decided_at)]
    is_waiting = trade.status == Trade.Status.WAITING
    if trade.awaits_affirmation:
        path.append(Stage("Affirmation", "next", str(trade.awaiting), trade.lapses_at))
    elif trade.submitted_by.member_id and len(trade.member_ids) > 1:
        path.append(Stage("Affirmation", "done"))
    if trade.stage != Trade.Stage.AFFIRMATION:
        is_take_up = trade.stage == Trade.Stage.TAKE_UP
        title, who = ("Take-up", "the client's member") if is_take_up else ("Backloading", "its cycle")
        path.append(Stage(title, "next", who, trade.lapses_at) if is_waiting else Stage(title, "done"))
    return [*path, Stage("Cleared", "later" if is_waiting else "done", at=trade.decided_at)]
