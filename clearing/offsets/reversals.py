"""Undoing a trade that was cleared in error: an equal and opposite trade, and then compression."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db import transaction

from clearing.compression import orders
from clearing.margin.checks import Check
from clearing.offsets.models import Reversal
from clearing.trades import registration, waiting
from clearing.trades.book import Change
from clearing.trades.exports import Side
from clearing.trades.models import Contract, Event, Trade
from portal import access, audit, calendars, jobs, locks, notices
from portal.errors import Conflict
from portal.models import User
from portal.roles import INSTRUCTORS

Status = Reversal.Status
LOCK = "reversals"


def why_not(trade: Trade) -> str:
    if trade.status != Trade.Status.CLEARED:
        return f"Trade {trade} is {trade.status}. Only a cleared one can be reversed."
    if standing := trade.reversals.exclude(opposite__status=Trade.Status.REJECTED).first():
        return f"Trade {standing.opposite} reverses it already."
    if any(each and each.member.is_house for each in (trade.account, trade.counterparty_account)):
        return "A hedge is offset by another, which the house books."
    # An opposite trade in the first account would then open a position, and close none.
    if (
        trade.contracts.filter(ended_by__isnull=False)
        .exclude(ended_by__kind__in=[Event.Kind.COMPRESSION, Event.Kind.BLENDING])
        .exists()
    ):
        return f"A contract of {trade} has since moved, changed or matured. Submit the trades that you need instead."
    return ""


@transaction.atomic
def start(trade_id: int, *, actor: User, now: datetime) -> Trade:
    """Submit the opposite trade. The other member affirms it, as it would any."""
    locks.hold_until_commit(LOCK)
    trade = access.find(Trade.objects.all(), actor, pk=trade_id)
    access.require(actor, INSTRUCTORS, "reverse a trade")
    if reason := why_not(trade):
        raise Conflict("not_reversible", reason)
    is_unpaid = trade.upfront_date and trade.upfront_date > calendars.local_date(now)
    attempt = trade.reversals.values("opposite").distinct().count() + 1
    opposite = replace(
        waiting.as_submitted(trade),
        trade_id=f"{trade.reference[:80]}-REV{attempt if attempt > 1 else ''}",
        position=-trade.position,
        trade_date=None,
        desk=trade.desk,
        counterparty_desk=trade.counterparty_desk,
        upfront=-trade.upfront,
        upfront_date=trade.upfront_date if is_unpaid else None,
    )
    (decision,) = registration.register([opposite], actor=actor, now=now)
    if decision.trade is None or decision.faults:
        faults = Side.seen_by(trade, actor).masked(" ".join(text for _, text in decision.faults))
        raise Conflict("not_reversible", f"The opposite trade cannot be cleared. {faults}")
    sides = (trade.account_id, trade.counterparty_account_id)
    Reversal.objects.bulk_create(Reversal(trade=trade, opposite=decision.trade, account_id=each) for each in sides)
    text = f"Asked to reverse trade {trade} by {decision.trade}. Once that clears, the two are compressed"
    for each in (trade, decision.trade):
        audit.record("trade.reversing", each, text, actor=actor, members=trade.member_ids, at=now)
    if decision.status == Trade.Status.CLEARED:
        _look_again(now)
    return decision.trade


def _look_again(now: datetime) -> None:
    jobs.enqueue_anew("clearing.offsets.tasks.compress", title="Compression of reversed trades", as_of=now)


def on_change(*, changes: Sequence[Change], now: datetime, **signal: Any) -> None:
    novations = [each.event.pk for each in changes if each.event.kind == Event.Kind.NOVATION]
    awaited = Reversal.objects.filter(status=Status.WAITING).values("opposite")
    if novations and Contract.objects.filter(trade__in=awaited, created_by__in=novations).exists():
        _look_again(now)


@transaction.atomic
def compress(now: datetime) -> None:
    """Order each side's compression, if it can be had now. What cannot is tried again each morning."""
    locks.hold_until_commit(LOCK)
    due = Reversal.objects.filter(status=Status.WAITING)
    due.filter(opposite__status=Trade.Status.REJECTED).update(status=Status.REJECTED)
    if not (
        ready := list(
            due.filter(opposite__status=Trade.Status.CLEARED)
            .select_related("trade", "opposite", "account__service")
            .order_by("pk")
        )
    ):
        return
    # All the cover locks at once, and so in their order.
    Check([each.account for each in ready], now)
    for each in ready:
        pair = list(Contract.objects.live().filter(account=each.account, trade__in=[each.trade, each.opposite]))
        if len(pair) != 2:
            each.status = Status.LEFT
            each.note = "One of the two has been compressed or moved already. Compress what remains as usual."
            notices.tell_member(
                each.account.member_id, f"{each}. {each.note}", link=each.trade.get_absolute_url(), at=now
            )
        elif isinstance(run := orders.order_pair(pair, now=now), str):
            each.note = run
        else:
            each.status = Status.ORDERED
            each.note = ""
            each.run = run
        each.save()
