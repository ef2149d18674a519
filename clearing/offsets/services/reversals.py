"""Undoing a trade that was cleared in error: an equal and opposite trade, and then compression."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db import transaction

from clearing.compression.rules.failures import Failure
from clearing.compression.services import orders
from clearing.margin.services.checks import Check
from clearing.offsets.models import Reversal
from clearing.offsets.selectors.steps import REVERSE, why_not_reversible
from clearing.registration.selectors import controls
from clearing.registration.services import submission
from clearing.trades.models import Contract, Event, Trade
from clearing.trades.selectors.sides import TradeForReader
from clearing.trades.services.book import Change
from portal import access, audit, calendars, jobs, locks, notices
from portal.errors import Conflict
from portal.models import User

Status = Reversal.Status
LOCK = "reversals"


@transaction.atomic
def start(trade_id: int, *, actor: User, now: datetime) -> Trade:
    """Submit and return the opposite of a cleared trade. The other member affirms it, as it would any trade."""
    locks.hold_until_commit(LOCK)
    trade = access.find(Trade.objects.all(), actor, pk=trade_id)
    access.require(actor, REVERSE.roles, "reverse a trade")
    if reason := why_not_reversible(trade):
        raise Conflict("not_reversible", reason)
    is_unpaid = trade.upfront_date and trade.upfront_date > calendars.local_date(now)
    attempt = trade.reversals.values("opposite").distinct().count() + 1
    opposite = replace(
        controls.as_submitted(trade),
        trade_id=f"{trade.reference[:80]}-REV{attempt if attempt > 1 else ''}",
        position=-trade.position,
        trade_date=None,
        desk=trade.desk,
        counterparty_desk=trade.counterparty_desk,
        upfront=-trade.upfront,
        upfront_date=trade.upfront_date if is_unpaid else None,
    )
    (decision,) = submission.register([opposite], actor=actor, now=now)
    if decision.trade is None or decision.faults:
        faults = TradeForReader.seen_by(trade, actor).masked(" ".join(text for _, text in decision.faults))
        raise Conflict("not_reversible", f"The opposite trade cannot be cleared. {faults}")
    sides = (trade.account_id, trade.counterparty_account_id)
    Reversal.objects.bulk_create(Reversal(trade=trade, opposite=decision.trade, account_id=each) for each in sides)
    text = f"Asked to reverse trade {trade} by {decision.trade}. Once that clears, the two are compressed"
    for each in (trade, decision.trade):
        audit.record("trade.reversing", each, text, actor=actor, members=trade.member_ids, at=now)
    if decision.status == Trade.Status.CLEARED:
        _queue_compression(now)
    return decision.trade


def _queue_compression(now: datetime) -> None:
    jobs.enqueue_anew("clearing.offsets.tasks.compress", title="Compression of reversed trades", as_of=now)


def on_book_change(*, changes: Sequence[Change], now: datetime, **signal: Any) -> None:
    """Queue the compression of reversed trades, if these changes have novated the opposite of one."""
    novations = [each.event.pk for each in changes if each.event.kind == Event.Kind.NOVATION]
    awaited = Reversal.objects.filter(status=Status.WAITING).values("opposite")
    if novations and Contract.objects.filter(trade__in=awaited, created_by__in=novations).exists():
        _queue_compression(now)


@transaction.atomic
def compress(now: datetime) -> None:
    """Order the compression of each reversal whose opposite trade has cleared. What cannot be had is retried daily."""
    locks.hold_until_commit(LOCK)
    undecided = Reversal.objects.filter(status=Status.WAITING)
    undecided.filter(opposite__status=Trade.Status.REJECTED).update(status=Status.REJECTED)
    cleared = undecided.filter(opposite__status=Trade.Status.CLEARED)
    ready = list(cleared.select_related("trade", "opposite", "account__service").order_by("pk"))
    if not ready:
        return
    # This takes all the cover locks at once, and so in their order.
    Check([reversal.account for reversal in ready], now)
    for reversal in ready:
        _order_compression(reversal, now)
        reversal.save()


def _order_compression(reversal: Reversal, now: datetime) -> None:
    """Order the netting of one account's two contracts, and note on the reversal what came of it."""
    both_trades = [reversal.trade, reversal.opposite]
    pair = list(Contract.objects.live().filter(account=reversal.account, trade__in=both_trades))
    if len(pair) != 2:
        reversal.status = Status.LEFT
        reversal.note = "One of the two has been compressed or moved already. Compress what remains as usual."
        text = f"Trade {reversal.trade} and its reversal were not compressed in {reversal.account}. {reversal.note}"
        link = reversal.trade.get_absolute_url()
        notices.tell_member(reversal.account.member_id, text, link=link, at=now, severity=notices.Severity.ACTION)
        return
    ordered = orders.order_pair(pair, now=now)
    if isinstance(ordered, Failure):
        reversal.note = ordered.message
    else:
        reversal.status = Status.ORDERED
        reversal.note = ""
        reversal.run = ordered
