"""A sandbox's stand-in for the members' banks, which pay calls by themselves."""

from contextlib import suppress
from datetime import datetime

from django.db import transaction
from django.db.models import Q, QuerySet

from collateral.models import Call
from collateral.rules import deadlines
from collateral.selectors import calls as call_selectors
from collateral.selectors import steps
from collateral.services import call_payments
from portal import access, audit, calendars
from portal.errors import Conflict
from portal.models import House, Member, User


@transaction.atomic
def pay_as_banks_would(now: datetime) -> None:
    """Pay every call that is due, unless its currency is shut or its member's bank is to fail."""
    pay(call_selectors.due(), now)


def pay(calls: QuerySet[Call], now: datetime) -> None:
    """Pay each of these calls that a sandbox's bank would, and pass over any that is refused."""
    paid = []
    today = calendars.local_date(now)
    payable = calls.filter(Q(account__member__bank_pays=True) | Q(amount__lt=0), account__member__in_default=False)
    for call in call_payments.lock_calls(payable):
        with suppress(Conflict), transaction.atomic():
            if call.status == Call.Status.DUE and deadlines.settles_on(today, call.asset.centre):
                call_payments.post_payment(call, None, now)
                paid.append(call)
    call_payments.record_paid(paid, None, now)


@transaction.atomic
def rehearse_failure(*, bank_pays: bool, actor: User, now: datetime) -> None:
    """Stop or start the bank of the actor's member, so that it can rehearse a payment failure."""
    access.require(actor, steps.ENTERING_ROLES, "stop or start a sandbox's bank")
    if not House.current().is_sandbox:
        raise Conflict("not_a_sandbox", "Only a sandbox has a bank that pays by itself.")
    Member.objects.filter(pk=actor.member_id or 0).update(bank_pays=bank_pays)
    summary = f"{'Started' if bank_pays else 'Stopped'} the sandbox's bank for {actor.member}"
    audit.record("sandbox.bank", actor, summary, actor=actor, members=[actor.member_id], at=now)
