"""Locking, rejecting and lapsing the trades that wait, whatever they wait for."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from clearing.registration.selectors import outcomes
from clearing.takeup.services import requests
from clearing.trades.models import Trade
from clearing.trades.selectors.sides import TradeForReader
from portal import audit, locks, notices
from portal.models import User
from portal.roles import Role

# By what a trade waited for: the reason that it is given, and the words in which its members are told.
LAPSES = {
    Trade.Stage.AFFIRMATION: ("Not affirmed by the close.", "lapsed unaffirmed at the close"),
    Trade.Stage.TAKE_UP: ("A client's leg was not taken up by the close.", "not taken up by the close"),
}


def lock(trades: QuerySet[Trade]) -> list[Trade]:
    """Lock these trades, in order of id, until the transaction ends, and return them."""
    whole = trades.select_related("account", "counterparty_account", "terms", "submitted_by")
    locked = list(whole.select_for_update(no_key=True, of=("self",)).order_by("pk"))
    locks.note_held(Trade._meta.label_lower, [trade.pk for trade in locked])
    return locked


@transaction.atomic
def lapse(*, now: datetime) -> None:
    """Reject each trade that was not affirmed or taken up in time."""
    due = lock(Trade.objects.filter(status=Trade.Status.WAITING, lapses_at__lte=now))
    for stage, (reason, what_happened) in LAPSES.items():
        reject([each for each in due if each.stage == stage], reason, what_happened, None, now)


def reject(trades: Sequence[Trade], reason: str, what_happened: str, actor: User | None, now: datetime) -> None:
    """Reject waiting trades, which must be locked, and tell their members. One that has a reason already keeps it."""
    locks.assert_held(Trade._meta.label_lower, [trade.pk for trade in trades])
    for trade in trades:
        trade.status = Trade.Status.REJECTED
        trade.decided_at = now
        trade.reason = trade.reason or reason
        for member_id in trade.member_ids:
            summary = f"Rejected trade {trade}: {TradeForReader.for_member(trade, member_id).reason}"
            audit.record("trade.rejected", trade, summary, actor=actor, members=[member_id], at=now)
    decided = ["status", "decided_at", "reason", "shortage", "counterparty_shortage"]
    Trade.objects.bulk_update(trades, decided, batch_size=500)
    requests.lapse_unanswered(trades)
    link = f"{reverse('trades')}?status=rejected"
    for member_id, own in outcomes.by_member(trades).items():
        text = outcomes.sentence(own, what_happened)
        notices.tell_member(member_id, text, link=link, at=now, but=actor, severity=notices.Severity.ACTION)
    tell_sources(trades, what_happened, now)


def tell_sources(trades: Sequence[Trade], what_happened: str, now: datetime) -> None:
    """Tell each trade source what became of the trades that it left waiting."""
    for source in User.objects.filter(pk__in={each.submitted_by_id for each in trades}, role=Role.SOURCE):
        sent = [each for each in trades if each.submitted_by_id == source.pk]
        severity = notices.Severity.ACTION if sent[0].status == Trade.Status.REJECTED else notices.Severity.NEWS
        text = outcomes.sentence(sent, what_happened)
        notices.tell_users([source], text, link=reverse("trades"), at=now, severity=severity)
