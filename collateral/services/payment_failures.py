"""What happens when a call's deadline passes."""

from collections import defaultdict
from datetime import datetime

from django.db import transaction
from django.urls import reverse

from collateral.models import Call
from collateral.selectors import calls, coverage
from collateral.services import after_calls, cover, margin_calls, sandbox_banks
from portal import audit, calendars, notices, words
from portal.models import Account, House
from portal.roles import Role


@transaction.atomic
def pass_deadline(now: datetime) -> None:
    """Close the margin calls that are covered by now, and make a payment failure of each other call that is late."""
    accounts = list(Account.objects.select_related("service"))
    cover.lock(each.pk for each in accounts)
    margin_calls.close_covered(coverage.funds(accounts, calendars.local_date(now)), now)
    declare_failures(now)
    after_calls.enqueue({each.member_id for each in accounts}, now)


def declare_failures(now: datetime) -> None:
    """Make a payment failure of each call that is past its deadline.

    A sandbox's banks pay at set times, so first they pay any call that was made and fell due between two of those.
    A margin call is never one, as each is made just before such a time.
    """
    if House.current().is_sandbox:
        late = calls.due().filter(missed_at=None, amount__gt=0, due_at__lt=now)
        sandbox_banks.pay(late.exclude(purpose=Call.Purpose.MARGIN), now)
    mark_missed(now)


def mark_missed(now: datetime) -> None:
    """Mark each late call as missed, and tell its member and the staff. The deadline's own instant is in time."""
    late = Call.objects.filter(status=Call.Status.DUE, missed_at=None, amount__gt=0, due_at__lt=now)
    late = late.filter(account__member__in_default=False)
    by_member = defaultdict(list)
    for call in late.select_related("account__member").order_by("pk"):
        by_member[call.account.member].append(call)
    cover.assert_locked(call.account_id for own in by_member.values() for call in own)
    late.update(missed_at=now)
    for member, own in by_member.items():
        for call in own:
            summary = f"Payment failure: {member} has not paid {call.summary}."
            audit.record("call.missed", call, summary, actor=None, members=[member.pk], at=now)
        accounts = words.listed(dict.fromkeys(str(call.account) for call in own), "and", most=3)
        text = (
            f"Payment failure: {member} has not paid {calls.totals_in_words(own)}, due from {accounts}. "
            "Its withdrawals are blocked, and payments to it are withheld."
        )
        link = f"{reverse('calls')}?status=due"
        notices.tell_member(member.pk, text, link=link, at=now, by_email=True, severity=notices.Severity.URGENT)
        for role in (Role.TREASURY, Role.RISK, Role.OPERATIONS):
            notices.tell_staff(role, text, link=link, at=now, by_email=True, severity=notices.Severity.URGENT)
