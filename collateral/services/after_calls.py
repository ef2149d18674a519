"""What follows once a member has met a call: an FCM's sweep, and the repayment of excess cash."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Q

from collateral.models import Call, Threshold
from collateral.selectors import calls
from collateral.services import cover, repayments, segregation
from portal import calendars, jobs, timetable
from portal.models import Account, House, Member, SpecialDay


def enqueue(member_ids: Collection[int], now: datetime) -> None:
    """Enqueue, once, what comes after each of today's calls, for those of these members that have met them."""
    today = calendars.local_date(now)
    calendar = SpecialDay.calendar()
    # Transfers and backloading come first, as they use what was paid ahead for them.
    reached = min(now, House.current().timetable_done_to or now)
    if not calendar.is_business_day(today) or reached <= calendars.at(today, timetable.AFTER_MORNING_CALL):
        return
    rounds_held = [name for name, (_, at) in timetable.CALLS.items() if now >= calendars.at(today, at)]
    # Only an FCM, or a member that asks for its excess back, has anything to follow a call.
    has_work = Q(is_fcm=True) | Q(pk__in=Threshold.objects.filter(repays_excess=True).values("account__member"))
    owing = calls.due_by(today).filter(amount__gt=0).exclude(purpose__in=[Call.Purpose.AHEAD, Call.Purpose.FUND])
    members = Member.objects.filter(has_work, pk__in=member_ids, in_default=False)
    for member in members.exclude(pk__in=owing.values("account__member")):
        follows_every_round = member.is_fcm and calendar.has_intraday_calls(today)
        rounds = rounds_held if follows_every_round else rounds_held[:1]
        for name in rounds:
            key = f"after-{name}-call:{today}:{member.pk}"
            title = f"After the {timetable.CALLS[name][0]}, {today}, {member}"
            jobs.enqueue("collateral.tasks.after_call", key=key, title=title, as_of=now, member_id=member.pk, call=name)


def carry_out(member_id: int, call_round: str, now: datetime) -> None:
    """Update one member's segregated values after a call. After the Morning Call, sweep and repay its excess too."""
    accounts = list(Account.objects.filter(member=member_id).select_related("member", "service"))
    cover.lock(each.pk for each in accounts)
    is_morning = call_round == Call.Round.MORNING
    segregation.after_call(accounts, is_morning=is_morning, now=now)
    if is_morning:
        repayments.repay_excess(accounts, now)
