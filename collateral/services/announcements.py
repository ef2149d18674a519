"""Telling members of their calls: in the feed one by one, and in the inbox and by e-mail a batch at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime

from django.db.models import Q
from django.urls import reverse

from collateral.models import Call
from collateral.selectors import calls as call_selectors
from collateral.selectors import failures, settlement_details
from portal import audit, notices, words
from portal.errors import Conflict


@dataclass
class _Batch:
    """The calls that one message to each member will announce."""

    causes: dict[int, str] = field(default_factory=dict)  # By the call's id.
    estimated: set[tuple[int, str]] = field(default_factory=set)  # Account ids and currencies.


_gathering: ContextVar[_Batch | None] = ContextVar("gathering calls", default=None)


def announce(calls: Sequence[Call], cause: str, now: datetime) -> None:
    """Tell each member the amount, deadline, reference and bank account of these new calls."""
    causes = {call.pk: cause for call in calls}
    if batch := _gathering.get():
        batch.causes.update(causes)
    else:
        _send(_Batch(causes), now)


def mark_estimated(account_ids: Iterable[int], currency: str) -> None:
    """Have the gathered cash calls of these accounts in this currency say that they rest on an estimate."""
    if batch := _gathering.get():
        batch.estimated.update((pk, currency) for pk in account_ids)


@contextmanager
def gathered(now: datetime) -> Iterator[None]:
    """Announce the calls that are made inside all together at the end, leaving out any that another has replaced."""
    batch = _Batch()
    token = _gathering.set(batch)
    try:
        yield
    finally:
        _gathering.reset(token)
    _send(batch, now)


def _send(batch: _Batch, now: datetime) -> None:
    if not batch.causes:
        return
    due = Call.objects.filter(pk__in=batch.causes, status=Call.Status.DUE).select_related("account__member", "asset")
    due = due.annotate(is_withheld=Q(failures.is_blocked("account__member"), amount__lt=0))
    texts_by_member = defaultdict[int, dict[Call, str]](dict)
    # What the member must pay comes first.
    for call in sorted(due, key=lambda call: (call.amount < 0, call.due_at, call.pk)):
        text = f"{batch.causes[call.pk]}: {call.summary}, by {words.moment(call.due_at)}. {_how_it_is_paid(call)}"
        if (call.account_id, call.asset_id) in batch.estimated:
            text += " Part of it rests on an estimate, which later cash makes good."
        audit.record("call.issued", call, text, actor=None, members=[call.account.member_id], at=now)
        texts_by_member[call.account.member_id][call] = text
    for member_id, texts in texts_by_member.items():
        own = list(texts)
        lines = [*texts.values()]
        if len(own) > 1:
            lines.insert(0, _headline(own, batch))
        severity = notices.Severity.ACTION if own[0].amount > 0 else notices.Severity.NEWS
        link = f"{reverse('calls')}?status=due"
        notices.tell_member(member_id, "\n".join(lines), link=link, at=now, by_email=True, severity=severity)


def _headline(calls: Sequence[Call], batch: _Batch) -> str:
    """Sum up one member's calls in a line that stands alone, as an inbox's or an e-mail's subject."""
    to_pay = [call for call in calls if call.amount > 0]
    to_receive = [call for call in calls if call.amount < 0]
    causes = words.listed(dict.fromkeys(batch.causes[call.pk] for call in calls), "and", most=2)
    sentences = [f"{causes}, {words.count(len(calls), 'payment')}."]
    if to_pay:
        deadlines = {call.due_at for call in to_pay}
        by = "by" if len(deadlines) == 1 else "the first by"
        sentences.append(f"Pay {call_selectors.totals_in_words(to_pay)}, {by} {words.moment(min(deadlines))}.")
    if to_receive:
        verb = "The house withholds" if to_receive[0].standing == "withheld" else "Receive"
        sentences.append(f"{verb} {call_selectors.totals_in_words(to_receive)}.")
    return " ".join(sentences)


def _how_it_is_paid(call: Call) -> str:
    reference = call.payment_reference
    if call.amount > 0:
        if not call.asset.iban:
            return f"Ask treasury for the house's {call.asset} account, and quote {reference}."
        return f"Pay to {call.asset.iban} at {call.asset.bic}, and quote {reference}."
    if call.standing == "withheld":
        return f"Its reference is {reference}. The house withholds it while you are in payment failure or default."
    try:
        own = settlement_details.for_payment(call.account, call.asset_id)
    except Conflict:
        return f"Its reference is {reference}. It can be paid once you have settlement details for {call.asset}."
    return f"The house pays it to {own.iban}, quoting {reference}."
