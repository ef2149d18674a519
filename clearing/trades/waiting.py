"""What any trade that waits can come to, whatever it waits for."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from clearing.takeup.models import Consent
from clearing.trades.controls import Controls
from clearing.trades.exports import Side
from clearing.trades.models import Trade
from clearing.trades.rules import Submission
from portal import audit, notices, words
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import Role

LAPSES = {
    Trade.Stage.AFFIRMATION: ("Not affirmed by the close.", "lapsed unaffirmed at the close"),
    Trade.Stage.TAKE_UP: ("A client's leg was not taken up by the close.", "not taken up by the close"),
}


def lock(trades: QuerySet[Trade]) -> list[Trade]:
    whole = trades.select_related("account", "counterparty_account", "terms", "submitted_by")
    return list(whole.select_for_update(no_key=True, of=("self",)).order_by("pk"))


def as_submitted(trade: Trade) -> Submission:
    accounts = str(trade.account), str(trade.counterparty_account)
    return Submission(0, trade.reference, *accounts, trade.terms.value, trade.position, trade.rate, trade.trade_date)


def controls_for(trades: Sequence[Trade], now: datetime, *, is_submission: bool = True) -> Controls:
    codes = (str(side) for each in trades for side in (each.account, each.counterparty_account))
    return Controls(codes, now, is_submission=is_submission)


def check_again(trades: Sequence[Trade], actor: User, now: datetime) -> list[Account]:
    """Refuse to go on unless all still pass the eligibility controls. Gives their accounts."""
    controls = controls_for(trades, now)
    for trade in trades:
        if faults := " ".join(text for _, text in controls.on(as_submitted(trade))):
            raise Conflict("ineligible", f"Trade {trade} cannot clear now. {Side.seen_by(trade, actor).masked(faults)}")
    return list(controls.accounts.values())


@transaction.atomic
def lapse(*, now: datetime) -> None:
    due = lock(Trade.objects.filter(status=Trade.Status.WAITING, lapses_at__lte=now))
    for stage, texts in LAPSES.items():
        reject([each for each in due if each.stage == stage], *texts, None, now)


def reject(trades: Sequence[Trade], reason: str, what_happened: str, actor: User | None, now: datetime) -> None:
    """The caller holds their locks. One that has a reason of its own keeps it."""
    for trade in trades:
        trade.status, trade.decided_at, trade.reason = Trade.Status.REJECTED, now, trade.reason or reason
        for member_id in trade.member_ids:
            summary = f"Rejected trade {trade}: {Side.of(trade, member_id).reason}"
            audit.record("trade.rejected", trade, summary, actor=actor, members=[member_id], at=now)
    decided = ["status", "decided_at", "reason", "shortage", "counterparty_shortage"]
    Trade.objects.bulk_update(trades, decided, batch_size=500)
    Consent.objects.filter(trade__in=trades, status=Consent.Status.WAITING).update(status=Consent.Status.LAPSED)
    link = f"{reverse('trades')}?status=rejected"
    for member_id, number in Counter(each for trade in trades for each in trade.member_ids).items():
        notices.tell_member(member_id, f"{words.count(number, 'trade')} {what_happened}.", link=link, at=now, but=actor)
    tell_sources(trades, what_happened, now)


def tell_sources(trades: Sequence[Trade], what_happened: str, now: datetime) -> None:
    """A trade source hears what became of the trades that it left waiting."""
    sent = Counter(each.submitted_by_id for each in trades)
    for source in User.objects.filter(pk__in=sent, role=Role.SOURCE):
        text = f"{words.count(sent[source.pk], 'trade')} {what_happened}."
        notices.tell_users([source], text, link=reverse("trades"), at=now)
