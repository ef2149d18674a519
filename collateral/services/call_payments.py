"""Posting the payment of calls, by members and to them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404
from django.urls import reverse

from collateral.models import Call, Entry, Line, Payment
from collateral.rules import deadlines
from collateral.selectors import calls, coverage, failures, settlement_details, withdrawals
from collateral.services import after_calls, cover, ledger
from portal import access, audit, calendars, notices, words
from portal.errors import Conflict, Refused
from portal.models import User

Purpose = Call.Purpose
Status = Call.Status
_BOOKS: dict[str, str] = {
    Purpose.CASH: Line.Book.CASH_DUE,
    Purpose.FUND: Line.Book.FUND,
    Purpose.FEES: Line.Book.FEES_DUE,
}


@transaction.atomic
def confirm(*, call_ids: Sequence[int], actor: User, now: datetime) -> list[Call]:
    """Post the payment of all these calls or none, once treasury has seen the money arrive or has released it."""
    asked = access.visible(Call.objects.filter(pk__in=call_ids), actor)
    if asked.count() != len(set(call_ids)):
        raise Http404("No such call.")
    access.require(actor, calls.STEPS["confirm"].roles, "confirm a payment")
    if not call_ids:
        raise Refused("nothing_chosen", "Tick the calls that have been paid.")
    chosen = lock_calls(asked)
    for call in chosen:
        if call.status not in calls.STEPS["confirm"].statuses:
            raise Conflict("wrong_status", f"{call} is {call.status} already.")
        line = post_payment(call, actor, now)
        if call.amount < 0:
            Payment.objects.create(line=line, details=settlement_details.for_payment(call.account, call.asset_id))
    record_paid(chosen, actor, now)
    return chosen


def lock_calls(rows: QuerySet[Call]) -> list[Call]:
    """Lock the cover of these calls' accounts, as a call changes only under that lock, and return the calls.

    What comes in is put first, as it may end a payment failure.
    """
    found = dict(rows.values_list("pk", "account"))
    cover.lock(found.values())
    chosen = Call.objects.filter(pk__in=found).select_related("account__member", "account__service", "asset")
    return sorted(chosen, key=lambda call: (call.amount < 0, call.pk))


def post_payment(call: Call, actor: User | None, now: datetime) -> Line:
    """Post one call's payment and mark it paid. Return the ledger's line for the house's bank."""
    cover.assert_locked([call.account_id])
    today = calendars.local_date(now)
    account = call.account
    if call.amount < 0:
        failures.check_not_blocked(account.member)
    if call.purpose == Purpose.REPAYMENT:
        ledger.release(account.pk, call.asset_id, -call.amount)
        before = coverage.funds([account], today)[account.pk]
    book = _BOOKS.get(call.purpose, Line.Book.COLLATERAL)
    outside = Line.outside(call.asset, -call.amount)
    call.entry = ledger.post(
        [Line(book=book, account=account, asset=call.asset, amount=call.amount), outside],
        key=f"{Entry.Kind.CALL}:{call.pk}",
        narrative=f"Payment of call {call.pk}, {call.get_purpose_display().lower()}",
        value_date=deadlines.settlement_day(today, call.asset.centre),
        at=now,
    )
    if call.purpose == Purpose.REPAYMENT:
        after = coverage.funds([account], today)[account.pk]
        withdrawals.check_cover_left(account, before, after, "The repayment lapses at the next call.")
    call.status = Status.PAID
    call.closed_at = now
    call.closed_by = actor
    call.save(update_fields=["status", "closed_at", "closed_by", "entry"])
    return outside


def record_paid(paid: Iterable[Call], actor: User | None, now: datetime) -> None:
    """Audit these payments, tell the members if treasury confirmed them, and start what follows a met call."""
    by_member = defaultdict(list)
    for call in paid:
        by_member[call.account.member_id].append(call)
    for member_id, own in by_member.items():
        lines = [f"Paid: {call.summary}." for call in own]
        for call, line in zip(own, lines, strict=True):
            audit.record("call.paid", call, line, actor=actor, members=[member_id], at=now)
        if len(own) > 1:
            lines.insert(0, f"Treasury has confirmed the payment of {words.count(len(own), 'call')}.")
        if actor:
            notices.tell_member(member_id, "\n".join(lines), link=reverse("calls"), at=now, by_email=True)
    after_calls.enqueue(by_member.keys(), now)
