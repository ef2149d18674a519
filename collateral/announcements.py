"""Telling members of their calls: in the feed one by one, and in the inbox and by e-mail a batch at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from django.urls import reverse

from collateral import details
from collateral.models import Call
from portal import audit, notices, words
from portal.errors import Conflict

# While calls are being gathered, the cause of each by its id.
_gathered: ContextVar[dict[int, str] | None] = ContextVar("gathered calls", default=None)


def announce(calls: Sequence[Call], cause: str, now: datetime) -> None:
    """Tell each member the amount, deadline, reference and bank account of these new calls."""
    causes = {call.pk: cause for call in calls}
    if (waiting := _gathered.get()) is None:
        _send(causes, now)
    else:
        waiting.update(causes)


@contextmanager
def gathered(now: datetime) -> Iterator[None]:
    """Announce the calls that are made inside all together at the end, leaving out any that another has replaced."""
    causes: dict[int, str] = {}
    token = _gathered.set(causes)
    try:
        yield
    finally:
        _gathered.reset(token)
    _send(causes, now)


def _send(causes: dict[int, str], now: datetime) -> None:
    if not causes:
        return
    due = Call.objects.filter(pk__in=causes, status=Call.Status.DUE).select_related("account__member", "asset")
    texts_by_member = defaultdict(list)
    for call in due.order_by("due_at", "pk"):
        text = f"{causes[call.pk]}: {call.summary}, by {words.moment(call.due_at)}. {_how_it_is_paid(call)}"
        audit.record("call.issued", call, text, actor=None, members=[call.account.member_id], at=now)
        texts_by_member[call.account.member_id].append(text)
    for member_id, texts in texts_by_member.items():
        notices.tell_member(member_id, "\n".join(texts), link=f"{reverse('calls')}?status=due", at=now, by_email=True)


def _how_it_is_paid(call: Call) -> str:
    reference = call.payment_reference
    if call.amount > 0:
        if not call.asset.iban:
            return f"Ask treasury for the house's {call.asset} account, and quote {reference}."
        return f"Pay to {call.asset.iban} at {call.asset.bic}, and quote {reference}."
    try:
        own = details.for_payment(call.account, call.asset_id)
    except Conflict:
        return f"Its reference is {reference}. It can be paid once you have settlement details for {call.asset}."
    return f"The house pays it to {own.iban}, quoting {reference}."
