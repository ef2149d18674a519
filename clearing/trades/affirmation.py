"""What becomes of a trade that waits for the other member."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.http import Http404
from django.urls import reverse

from clearing.trades.controls import Controls
from clearing.trades.models import Trade
from clearing.trades.novation import Novation
from clearing.trades.rules import Submission
from portal import access, audit, desks, notices, words
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import INSTRUCTORS


@transaction.atomic
def affirm(*, trade_ids: Sequence[int], desk: str = "", actor: User, now: datetime) -> list[Trade]:
    """Agree to trades that another member submitted, all or none. Each then clears, or fails the cover check."""
    trades = _lock(trade_ids, actor, "affirm")
    submissions = [_as_submitted(trade) for trade in trades]
    controls = Controls((code for each in submissions for code in (each.account, each.counterparty_account)), now)
    for trade, submission in zip(trades, submissions, strict=True):
        if trade.awaiting_id != actor.member_id:
            raise Conflict(
                "not_yours_to_affirm", f"Your member submitted trade {trade}, so the other one must affirm it."
            )
        if trade.lapses_at and now >= trade.lapses_at:
            raise Conflict(
                "lapsed", f"Trade {trade} lapsed at {words.moment(trade.lapses_at)}. It must be submitted again."
            )
        if faults := controls.on(submission):
            raise Conflict("ineligible", f"Trade {trade} cannot clear now. {' '.join(text for _, text in faults)}")
        if desk:
            is_first = trade.account and trade.account.member_id == actor.member_id
            setattr(trade, "desk" if is_first else "counterparty_desk", desks.spelling(desk))
        audit.record("trade.affirmed", trade, f"Affirmed trade {trade}", actor=actor, members=trade.member_ids, at=now)
    novation = Novation(controls.accounts.values(), actor=actor, now=now)
    for trade in trades:
        novation.decide(trade, trade.terms.value)
    novation.finish()
    return trades


@transaction.atomic
def decline(*, trade_ids: Sequence[int], reason: str = "", actor: User, now: datetime) -> list[Trade]:
    """Turn down trades that wait for us, or take back those that we submitted."""
    trades = _lock(trade_ids, actor, "decline")
    for trade in trades:
        verb = "Declined" if trade.awaiting_id == actor.member_id else "Withdrawn"
        trade.reason = f"{verb} by {actor.member}. {reason}".strip()
    _reject(trades, f"declined or withdrawn by {actor.member}", actor, now)
    return trades


@transaction.atomic
def lapse(*, now: datetime) -> None:
    due = Trade.objects.filter(status=Trade.Status.WAITING, lapses_at__lte=now).select_related(
        "account", "counterparty_account"
    )
    trades = list(due.select_for_update(no_key=True, of=("self",)).order_by("pk"))
    for trade in trades:
        trade.reason = "Not affirmed by the close."
    _reject(trades, "lapsed unaffirmed at the close", None, now)


def _lock(trade_ids: Sequence[int], actor: User, verb: str) -> list[Trade]:
    rows = Trade.objects.filter(pk__in=trade_ids).select_related("account", "counterparty_account", "terms")
    trades = list(access.visible(rows.select_for_update(no_key=True, of=("self",)), actor).order_by("pk"))
    if len(trades) != len(set(trade_ids)):
        raise Http404("No such trade.")
    access.require(actor, INSTRUCTORS, f"{verb} a trade")
    if not trades:
        raise Refused("nothing_chosen", f"Tick the trades to {verb}.")
    for trade in trades:
        if trade.status != Trade.Status.WAITING:
            raise Conflict("wrong_status", f"Trade {trade} is {trade.status} already.")
    return trades


def _as_submitted(trade: Trade) -> Submission:
    accounts = str(trade.account), str(trade.counterparty_account)
    return Submission(0, trade.reference, *accounts, trade.terms.value, trade.position, trade.rate, trade.trade_date)


def _reject(trades: list[Trade], what_happened: str, actor: User | None, now: datetime) -> None:
    for trade in trades:
        trade.status, trade.decided_at = Trade.Status.REJECTED, now
        summary = f"Rejected trade {trade}: {trade.reason}"
        audit.record("trade.rejected", trade, summary, actor=actor, members=trade.member_ids, at=now)
    Trade.objects.bulk_update(trades, ["status", "decided_at", "reason"], batch_size=500)
    for member_id, number in Counter(each for trade in trades for each in trade.member_ids).items():
        text = f"{words.count(number, 'trade')} {what_happened}."
        notices.tell_member(member_id, text, link=f"{reverse('trades')}?status=rejected", at=now, but=actor)
