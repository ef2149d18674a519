"""Replacing a trade by two contracts that face the house."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.urls import reverse

from clearing.trades import book
from clearing.trades.models import Contract, Event, Trade
from collateral import cover
from portal import audit, bulk, desks, notices, words
from portal.models import User


def novate(trades: Sequence[Trade], *, actor: User, now: datetime) -> None:
    """Clear trades that have passed the controls and that both members have agreed to. It saves them."""
    if not trades:
        return
    # The place of the cover check: both sides' accounts are held from here to the commit.
    cover.lock(account.pk for trade in trades for account in (trade.account, trade.counterparty_account) if account)
    for trade in trades:
        trade.status, trade.decided_at = Trade.Status.CLEARED, now
    waited = [trade for trade in trades if trade.pk]
    Trade.objects.bulk_update(waited, ["status", "decided_at", "desk", "counterparty_desk"], batch_size=500)
    bulk.insert([trade for trade in trades if not trade.pk], unique="reference")

    contracts, by_member, desks_used = [], Counter[int](), set()
    for trade in trades:
        for account, desk, sign in (
            (trade.account, trade.desk, 1),
            (trade.counterparty_account, trade.counterparty_desk, -1),
        ):
            assert account is not None
            contracts.append(
                Contract(
                    account_id=account.pk,
                    trade_id=trade.pk,
                    reference=trade.reference,
                    terms_id=trade.terms_id,
                    position=sign * trade.position,
                    rate=trade.rate,
                    trade_date=trade.trade_date,
                    desk=desk,
                    upfront=sign * trade.upfront,
                    upfront_date=trade.upfront_date,
                )
            )
            by_member[account.member_id] += 1
            desks_used.add((account.member_id, desk))
    event = Event(kind=Event.Kind.NOVATION, reason="Novation of a trade")
    book.apply([book.Change(event, creates=contracts)], now)
    desks.remember(desks_used)
    for member_id, number in by_member.items():
        text = f"{words.count(number, 'contract')} registered by novation."
        audit.record("trades.novated", event, text, actor=actor, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=reverse("contracts"), at=now, but=actor)
