"""A member's answer to consent requests, which sends their trades on to novation or rejects them."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.http import Http404

from clearing.registration.selectors import controls
from clearing.registration.services import waiting
from clearing.registration.services.novation import Novation
from clearing.takeup.models import Consent
from clearing.takeup.selectors.consents import trades_still_waiting
from clearing.takeup.selectors.steps import STEPS
from clearing.takeup.services import requests
from clearing.trades.models import Trade
from portal import access
from portal.errors import Refused
from portal.models import User


@transaction.atomic
def answer(*, consent_ids: Sequence[int], accept: bool, actor: User, now: datetime) -> list[Trade]:
    """Accept or reject all these requests, or none, and return their trades.

    A trade whose last consent this is goes on to the cover check.
    """
    asked = access.visible(Consent.objects.filter(pk__in=consent_ids), actor)
    if asked.count() != len(set(consent_ids)):
        raise Http404("No such consent request.")
    access.require(actor, STEPS["accept" if accept else "reject"].roles, "answer a consent request")
    if not consent_ids:
        raise Refused("nothing_chosen", "Tick the requests to answer.")
    trades = waiting.lock(Trade.objects.filter(pk__in=asked.values("trade")))
    by_id = {trade.pk: trade for trade in trades}
    requests.record_answer(asked, by_id, accept=accept, actor=actor, now=now)
    if not accept:
        reason = f"{actor.member} did not take up its client's leg."
        waiting.reject(trades, reason, f"rejected at take-up by {actor.member}", actor, now)
        return trades
    unanswered = trades_still_waiting(by_id)
    ready = [trade for trade in trades if trade.pk not in unanswered]
    accounts = controls.check_again(ready, actor, now)
    novation = Novation(accounts, actor=actor, now=now)
    for trade in ready:
        novation.proceed(trade, trade.terms.value)
    novation.finish()
    return trades
