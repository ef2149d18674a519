"""What events do to contracts, as each morning's margin run begins.

So an event's cash and the return of its variation margin meet in one Morning Call.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from django.db import transaction
from django.db.models import F, Sum

from clearing.events.models import Announcement, Pair, Payment
from clearing.events.selectors.contracts import contracts_on, group_by_terms, indices_with
from clearing.events.services import announcing, pairs, recouponing, references
from clearing.events.services.locking import lock_events
from clearing.events.services.rebooking import Rebooking, position_shares
from clearing.margin.models import Position
from clearing.margin.rules.parameters import EventsInProgress
from clearing.market.models import Observation
from clearing.market.rules import market_data
from clearing.market.services import recording
from clearing.products.models import Reference
from clearing.products.rules.terms import CdsTerms
from clearing.trades.models import Contract, Event
from clearing.valuation.rules import protection
from portal import notices, words
from portal.errors import Conflict, Refused
from portal.roles import Role

Status = Announcement.Status


def settle_due_events(*, day: date, now: datetime) -> EventsInProgress:
    """Move every open event on to this day, and return what margin must still hold for them."""
    event_margin_held: dict[str, float] = {}
    triggered: dict[str, dict[str, float]] = {}
    lock_events()
    for pk in Announcement.objects.filter(closed_at=None).order_by("pk").values_list("pk", flat=True):
        event = Announcement.objects.select_related("reference").get(pk=pk)
        try:
            with transaction.atomic():
                event.failure = ""
                auctioned = _advance(event, day, now)
                event.save()
        except Refused as refusal:
            # The margin run must go on, and the next one tries again.
            Announcement.objects.filter(pk=pk).update(failure=refusal.message)
            text = f"This morning's margin run could not carry out {event.subject}. {refusal.message}"
            link = event.get_absolute_url()
            notices.tell_staff(
                Role.OPERATIONS, text, link=link, at=now, by_email=True, severity=notices.Severity.URGENT
            )
        else:
            sellers = Position.objects.filter(account__in={each.contract.account_id for each in auctioned})
            for code, components in sellers.values_list("account__code", "figure__components"):
                event_margin_held[code] = float(components.get("credit_event", 0))
            if event.status == Status.PAIRED and event.is_restructuring and not event.takes_notices(now):
                sold = event.pairs.open().values_list("sold__account__code").annotate(Sum("triggered"))
                triggered[event.reference.key] = {code: float(amount) for code, amount in sold}
    recouponing.recoupon_accepted(day, now)
    return EventsInProgress(event_margin_held, triggered)


def _advance(event: Announcement, day: date, now: datetime) -> list[Payment]:
    """Take whichever step of the event is due on this day, and return what an auction paid."""
    is_due = bool(event.settles_on and event.settles_on <= day)
    paid = []
    if event.status == Status.REVERSED:
        event.pairs.update(status=Pair.Status.LAPSED)
        _close(event, Status.REVERSED, now)
    elif not event.is_credit_event:
        if is_due:
            _settle_succession(event, day, now)
    elif event.status == Status.PAIRED:
        paid = _settle_pairs(event, is_due, day, now)
    elif event.pairs_on:
        if event.pairs_on <= day:
            _split_and_pair(event, day, now)
    elif is_due:
        paid = _settle_at_auction(event, day, now)
    return paid


def _price(event: Announcement, contract: Contract) -> Decimal:
    price = event.final_price(contract.terms.credit.seniority)
    if price is None:
        raise Conflict(
            "price_needed", "Members hold subordinated contracts. Record the auction again, with their price."
        )
    return price


def _leave_indices(event: Announcement, rebooking: Rebooking, *, in_cash: bool) -> None:
    """Take the name out of each index. Its share is paid, or becomes a contract on the name at the index's coupon."""
    for index, share in indices_with(event.reference):
        version = references.create_next_version(index, event.reference, rebooking.day)
        for contracts in group_by_terms(contracts_on(index)):
            terms = contracts[0].terms.credit
            for contract, lost in zip(contracts, position_shares(contracts, share), strict=True):
                parts = [(replace(terms, reference=version.name), contract.position - lost)] if version else []
                if terms.maturity_date < event.event_date:
                    # It waits for an earlier event, and gives no protection against this one.
                    rebooking.settle(contract, lost, None)
                elif in_cash:
                    rebooking.settle(contract, lost, _price(event, contract))
                else:
                    parts.append((replace(terms, reference=event.reference.name), lost))
                rebooking.replace(contract, parts)


def _settle_at_auction(event: Announcement, day: date, now: datetime) -> list[Payment]:
    """End all protection on the name at the auction's price, and return the payments."""
    rebooking = Rebooking(event, Event.Kind.CREDIT_EVENT, day, now)
    _leave_indices(event, rebooking, in_cash=True)
    for contract in contracts_on(event.reference, event.event_date):
        rebooking.settle(contract, contract.position, _price(event, contract))
        rebooking.replace(contract, [])
    paid = rebooking.finish("settled at the auction's price")
    _close(event, Status.SETTLED, now)
    return paid


def _split_and_pair(event: Announcement, day: date, now: datetime) -> None:
    """Split the name out of its indices, net the contracts on it, and match their holders in pairs."""
    rebooking = Rebooking(event, Event.Kind.CREDIT_EVENT, day, now)
    _leave_indices(event, rebooking, in_cash=False)
    rebooking.finish("split into the index's new version and the name")
    pairs.compress_positions(event, day, now)
    pairs.make_pairs(event, now)
    event.status = Status.PAIRED
    until = f" Give any credit event notice by {words.moment(event.notices_end)}." if event.notices_end else ""
    text = f"Buyers and sellers are matched in pairs for {event.subject}.{until}"
    announcing.tell_members(event, "paired", text, None, now, severity=notices.Severity.ACTION)


def _settle_pairs(event: Announcement, is_auctioned: bool, day: date, now: datetime) -> list[Payment]:
    """Once notices have ended, settle the pairs that were delivered or auctioned, and return what the auction paid."""
    if event.takes_notices(now):
        return []
    event.pairs.filter(status=Pair.Status.OPEN, triggered=0).update(status=Pair.Status.LAPSED)
    every = Pair.objects.whole().filter(announcement=event)
    _end_triggered(event, list(every.filter(status=Pair.Status.DELIVERED)), day, now, in_cash=False)
    undelivered = list(every.open()) if is_auctioned else []
    paid = _end_triggered(event, undelivered, day, now, in_cash=True)
    if not every.open().exists():
        was_triggered = every.filter(triggered__gt=0).exists() or not event.is_restructuring
        _close(event, Status.SETTLED if was_triggered else Status.LAPSED, now)
    return paid


def _end_triggered(
    event: Announcement, done: Sequence[Pair], day: date, now: datetime, *, in_cash: bool
) -> list[Payment]:
    """Settle these pairs, end the triggered part of their contracts, and return the payments."""
    rebooking = Rebooking(event, Event.Kind.CREDIT_EVENT, day, now)
    taken = defaultdict[Contract, Decimal](Decimal)
    Pair.objects.filter(pk__in=[each.pk for each in done]).update(status=Pair.Status.SETTLED)
    for pair in done:
        taken[pair.bought] += pair.triggered
        taken[pair.sold] -= pair.triggered
    for contract, position in taken.items():
        rebooking.settle(contract, position, _price(event, contract) if in_cash else None)
        rebooking.replace(contract, [(contract.terms.credit, contract.position - position)])
    return rebooking.finish(f"settled {'in cash' if in_cash else 'physically'}, as far as triggered")


def _settle_succession(event: Announcement, day: date, now: datetime) -> None:
    """Pass the contracts on the name to its successors, in equal parts."""
    heirs = references.pass_to_successors(
        event.reference, event.successors, day, is_rename=event.kind == Announcement.Kind.RENAME
    )
    rebooking = Rebooking(event, Event.Kind.SUCCESSION, day, now)
    for contracts in group_by_terms(contracts_on(event.reference)):
        # Running totals are rounded, so that each contract's parts and each heir's book both sum exactly.
        totals = [position_shares(contracts, Fraction(count, len(heirs))) for count in range(len(heirs) + 1)]
        heirs_terms = [replace(contracts[0].terms.credit, reference=heir.name) for heir in heirs]
        for heir, terms in zip(heirs, heirs_terms, strict=True):
            if heir.follows_id == event.reference_id:
                _pass_on_price(contracts[0].terms.credit, terms, now)
        for at, contract in enumerate(contracts):
            parts = [after[at] - before[at] for before, after in pairwise(totals)]
            rebooking.replace(contract, list(zip(heirs_terms, parts, strict=True)))
    rebooking.finish(f"passed to {words.listed(event.successors, 'and')}")
    event.status = Status.SETTLED
    event.closed_at = now
    if recouponing.lapse_requests(event.reference):
        for heir in heirs:
            recouponing.request_consents(event, heir, now)


def _pass_on_price(old: CdsTerms, new: CdsTerms, now: datetime) -> None:
    """Give the new product the old one's last prices, so that a change of name alone moves no variation margin."""
    for name in (protection.fixing_name, protection.price_name):
        kind, key = market_data.key_of(market_data.PRICE, name(old))
        if last := Observation.objects.filter(series__kind=kind, series__key=key).order_by("date", "pk").last():
            recording.store(recording.series_for(kind, name(new)), [(last.date, last.points)], now=now)


def _close(event: Announcement, status: Announcement.Status, now: datetime) -> None:
    """Close a credit event, and open its name to clearing again unless it has defaulted."""
    event.status = status
    event.closed_at = now
    stays_closed = status == Status.SETTLED and not event.is_restructuring
    Reference.objects.filter(pk=event.reference_id).update(
        event_recovery_pct=None,
        event_junior_recovery_pct=None,
        event_date=None,
        has_defaulted=False,
        closed_because=f"it defaulted on {event.event_date}" if stays_closed else "",
        closed_on=F("closed_on") if stays_closed else None,
    )
    texts = {
        Status.SETTLED: f"Settlement of {event.subject} is complete.",
        Status.LAPSED: f"Nobody triggered {event.subject}.",
        Status.REVERSED: f"The credit event margin for {event.subject} is returned.",
    }
    text = texts[status] if stays_closed else f"{texts[status]} The name can be cleared again."
    announcing.tell_members(event, "closed", text, None, now, concerns_all=not stays_closed)
    if stays_closed:
        recouponing.lapse_requests(event.reference)
    elif event.pairs.exists():
        recouponing.request_consents(event, event.reference, now)
