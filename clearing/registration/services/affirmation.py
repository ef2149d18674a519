"""The answer to a trade that another member submitted."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.http import Http404

from clearing.registration.selectors import controls
from clearing.registration.selectors.steps import STEPS, is_awaited
from clearing.registration.services import waiting
from clearing.registration.services.novation import Novation
from clearing.trades.models import Trade
from portal import access, audit, desks, words
from portal.errors import Conflict, Refused
from portal.models import User


@transaction.atomic
def affirm(*, trade_ids: Sequence[int], desk: str = "", actor: User, now: datetime) -> list[Trade]:
    """Agree to trades that another member submitted, all or none. Each then clears, or fails the cover check."""
    trades = _lock(trade_ids, actor, "affirm")
    for trade in trades:
        if not is_awaited(trade, actor):
            raise Conflict(
                "not_yours_to_affirm", f"Your member submitted trade {trade}, so the other one must affirm it."
            )
        if trade.lapses_at and now >= trade.lapses_at:
            raise Conflict(
                "lapsed", f"Trade {trade} lapsed at {words.moment(trade.lapses_at)}. It must be submitted again."
            )
        if desk:
            if trade.account and trade.account.member_id == actor.member_id:
                trade.desk = desks.spelling(desk)
            else:
                trade.counterparty_desk = desks.spelling(desk)
        audit.record("trade.affirmed", trade, f"Affirmed trade {trade}", actor=actor, members=trade.member_ids, at=now)
    accounts = controls.check_again(trades, actor, now)
    novation = Novation(accounts, actor=actor, now=now)
    for trade in trades:
        novation.take(trade, trade.terms.value, agreed=(trade.submitted_by, actor))
    novation.finish()
    return trades


@transaction.atomic
def decline(*, trade_ids: Sequence[int], reason: str = "", actor: User, now: datetime) -> list[Trade]:
    """Turn down trades that wait for the actor's member, or withdraw those that it submitted."""
    trades = _lock(trade_ids, actor, "decline")
    for trade in trades:
        verb = "Declined" if is_awaited(trade, actor) else "Withdrawn"
        trade.reason = f"{verb} by {actor.member}. {reason}".strip()
    waiting.reject(trades, "", f"declined or withdrawn by {actor.member}", actor, now)
    return trades


def _lock(trade_ids: Sequence[int], actor: User, verb: str) -> list[Trade]:
    """Lock and return the trades, unless the actor may not take this step on every one of them."""
    trades = waiting.lock(access.visible(Trade.objects.filter(pk__in=trade_ids), actor))
    if len(trades) != len(set(trade_ids)):
        raise Http404("No such trade.")
    access.require(actor, STEPS[verb].roles, f"{verb} a trade")
    if not trades:
        raise Refused("nothing_chosen", f"Tick the trades to {verb}.")
    for trade in trades:
        if trade.status not in STEPS[verb].statuses:
            raise Conflict("wrong_status", f"Trade {trade} is {trade.status} already.")
        if not trade.awaits_affirmation:
            raise Conflict("wrong_status", f"Trade {trade} is matched already, and waits for {trade.waits_for}.")
    return trades
