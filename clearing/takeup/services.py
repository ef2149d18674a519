"""A member's answer to consent requests, and its choice of which come to it at all."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404
from django.urls import reverse

from clearing.takeup import asking
from clearing.takeup.models import Consent, Setting
from clearing.trades import waiting
from clearing.trades.models import Trade
from clearing.trades.novation import Novation
from portal import access, audit, notices, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.models.members import NO_CONTRACTS
from portal.roles import INSTRUCTORS, Role

Status = Consent.Status


def client_accounts() -> QuerySet[Account]:
    return Account.objects.exclude(kind__in=[Account.Kind.HOUSE, Account.Kind.CLOSE_OUT, *NO_CONTRACTS]).select_related(
        "client"
    )


def consents() -> QuerySet[Consent]:
    return Consent.objects.select_related("account__client", "answered_by", "trade__terms")


@transaction.atomic
def configure(*, account: str, intraday: bool, backloading: bool, actor: User, now: datetime) -> Setting:
    """For the account's client, in every service. What is waiting already still needs its answer."""
    own = access.find(client_accounts(), actor, code=account.upper())
    access.require(actor, [Role.AUTHORISER], "change take-up")
    owner = {"client": own.client} if own.client else {"account": own}
    setting, _ = Setting.objects.update_or_create({"intraday": intraday, "backloading": backloading}, **owner)
    text = f"Take-up for {own.client or own} is {setting}."
    audit.record("take_up.set", own, text, actor=actor, members=[own.member_id], at=now)
    notices.tell_member(own.member_id, text, link=reverse("take-up"), at=now, but=actor)
    return setting


def with_settings(accounts: Sequence[Account]) -> list[dict[str, object]]:
    settings = asking.settings_of(accounts)
    return [
        {"account": each.code, "client": each.client.name if each.client else "", "trading_code": each.trading_code}
        | {"intraday": settings[each.pk].intraday, "backloading": settings[each.pk].backloading}
        for each in accounts
    ]


@transaction.atomic
def answer(*, consent_ids: Sequence[int], accept: bool, actor: User, now: datetime) -> list[Trade]:
    """All of them, or none. A trade whose last consent this is goes on to the cover check."""
    asked = access.visible(Consent.objects.filter(pk__in=consent_ids), actor)
    if asked.count() != len(set(consent_ids)):
        raise Http404("No such consent request.")
    access.require(actor, INSTRUCTORS, "answer a consent request")
    if not consent_ids:
        raise Refused("nothing_chosen", "Tick the requests to answer.")
    trades = {each.pk: each for each in waiting.lock(Trade.objects.filter(pk__in=asked.values("trade")))}
    status = Status.ACCEPTED if accept else Status.REJECTED
    for consent in asked.select_related("account").order_by("pk"):
        consent.trade = trade = trades[consent.trade_id]
        if consent.status != Status.WAITING or now >= consent.due_at:
            state = "lapsed" if consent.status == Status.WAITING else consent.status
            raise Conflict("wrong_status", f"The request on trade {consent} is {state} already.")
        summary = f"{status.label} the take-up of {consent}"
        audit.record(f"consent.{status}", trade, summary, actor=actor, members=[actor.member_id], at=now)
    asked.update(status=status, answered_by=actor, answered_at=now)
    if not accept:
        reason = f"{actor.member} did not take up its client's leg."
        waiting.reject(list(trades.values()), reason, f"rejected at take-up by {actor.member}", actor, now)
        return list(trades.values())
    unanswered = set(Consent.objects.filter(trade__in=trades, status=Status.WAITING).values_list("trade", flat=True))
    ready = [trade for trade in trades.values() if trade.pk not in unanswered]
    novation = Novation(waiting.check_again(ready, actor, now), actor=actor, now=now)
    for trade in ready:
        novation.proceed(trade, trade.terms.value)
    novation.finish()
    return list(trades.values())


def outcome(trades: Sequence[Trade], reader: User) -> str:
    tally = {status: sum(each.status == status for each in trades) for status in Trade.Status}
    why = next((f" {each}: {each.reason_for(reader)}" for each in trades if each.reason), "")
    return (
        f"{words.count(tally[Trade.Status.CLEARED], 'trade')} cleared, {tally[Trade.Status.WAITING]:,} still waiting, "
        f"{tally[Trade.Status.REJECTED]:,} rejected.{why}"
    )
