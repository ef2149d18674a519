"""A payment failure lasts from a missed deadline until the member has paid all that it missed."""

from collections import defaultdict
from datetime import datetime

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.urls import reverse

from collateral.models import Call
from portal import audit, notices, words
from portal.errors import Conflict
from portal.models import Member
from portal.roles import Role


def missed() -> QuerySet[Call]:
    return Call.objects.filter(status=Call.Status.DUE, missed_at__isnull=False)


def blocks(path: str) -> Q:
    """Whether the member at this path may be paid nothing."""
    return Q(Exists(missed().filter(account__member=OuterRef(path)))) | Q(**{f"{path}__in_default": True})


def check_none(member: Member) -> None:
    if Member.objects.filter(pk=member.pk, in_default=True).exists():
        raise Conflict("in_default", f"{member} is in default. Nothing leaves its accounts until that has closed.")
    if call := missed().filter(account__member=member).select_related("account").order_by("pk").first():
        raise Conflict(
            "payment_failure",
            f"{member} missed the deadline of {words.moment(call.due_at)} for {call.summary}. "
            "Until that is paid, no collateral leaves its accounts and the house withholds what it owes.",
        )


def declare(now: datetime) -> None:
    """The caller holds every cover lock. The deadline's own instant is in time."""
    late = Call.objects.filter(status=Call.Status.DUE, missed_at=None, amount__gt=0, due_at__lt=now)
    late = late.filter(account__member__in_default=False)
    by_member = defaultdict(list)
    for call in late.select_related("account__member").order_by("pk"):
        by_member[call.account.member].append(call)
    late.update(missed_at=now)
    for member, own in by_member.items():
        text = (
            f"Payment failure: {member} has not paid {words.listed((call.summary for call in own), 'and', most=3)}. "
            "Its withdrawals are blocked, and payments to it are withheld."
        )
        link = f"{reverse('calls')}?status=due"
        audit.record("call.missed", own[0], text, actor=None, members=[member.pk], at=now)
        notices.tell_member(member.pk, text, link=link, at=now, by_email=True)
        for role in (Role.TREASURY, Role.RISK, Role.OPERATIONS):
            notices.tell_staff(role, text, link=link, at=now, by_email=True)
