"""Turning what a restructuring left at an index's coupon into eligible coupons, if every holder consents."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.events import names, rules
from clearing.events.models import Announcement, Consent
from clearing.events.rebooking import Rebooking, shares
from clearing.products.models import Reference
from clearing.trades.models import Contract, Event
from portal import access, audit, locks, notices
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import INSTRUCTORS, Role

Status = Consent.Status


def lapse(name: Reference) -> bool:
    """End the requests on its contracts. Gives whether there were any."""
    unfinished = Consent.objects.filter(status__in=[Status.WAITING, Status.ACCEPTED])
    return bool(unfinished.filter(terms__in=names.products_on(name.key)).update(status=Status.LAPSED))


def propose(event: Announcement, name: Reference, now: datetime) -> None:
    eligible = [Decimal(each) for each in name.coupons_bp]
    for contracts in names.by_terms(names.contracts_on(name)) if eligible else ():
        terms = contracts[0].terms
        if terms.credit.coupon_pct * 100 in eligible:
            continue
        try:
            low, high, _ = rules.recoupon(terms.credit.coupon_pct * 100, eligible)
        except Refused as refusal:
            text = f"{terms.credit.label} cannot be re-couponed. {refusal.message}"
            notices.tell_staff(Role.OPERATIONS, text, link=event.get_absolute_url(), at=now)
        else:
            _ask(Consent(announcement=event, terms=terms, low_bp=int(low), high_bp=int(high)), contracts, now)


def _ask(like: Consent, contracts: list[Contract], now: datetime) -> bool:
    """Ask the holders that have not been asked. Gives whether there were any."""
    same = {name: getattr(like, name) for name in ("announcement", "terms", "low_bp", "high_bp")}
    holders = {each.account.member_id for each in contracts if not each.account.member.is_house}
    unasked = holders - set(Consent.objects.filter(**same).values_list("member", flat=True))
    for made in Consent.objects.bulk_create(Consent(member_id=member_id, **same) for member_id in sorted(unasked)):
        notices.tell_member(
            made.member_id, f"{made} needs your consent.", link=like.announcement.get_absolute_url(), at=now
        )
    return bool(unasked)


@transaction.atomic
def answer(consent_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    locks.hold_until_commit(Announcement.LOCK)
    consent = access.find(Consent.objects.all(), actor, pk=consent_id)
    access.require(actor, INSTRUCTORS, "answer on re-couponing")
    if consent.status != Status.WAITING:
        raise Conflict("wrong_status", f"This request is {consent.status} already.")
    consent.status = Status.ACCEPTED if accept else Status.REJECTED
    consent.save()
    event = consent.announcement
    text = f"{consent}: {consent.status}"
    audit.record(f"recoupon.{consent.status}", event, text, actor=actor, members=[actor.member_id], at=now)
    if not accept:
        others = event.consents.filter(terms=consent.terms_id).exclude(pk=consent.pk)
        for each in others:
            notices.tell_member(
                each.member_id, f"{consent} is off: a holder said no.", link=event.get_absolute_url(), at=now
            )
        others.update(status=Status.LAPSED)


def carry_out(day: date, now: datetime) -> None:
    accepted = Consent.objects.filter(status=Status.ACCEPTED)
    for first in accepted.order_by("announcement", "terms").distinct("announcement", "terms"):
        if not (name := Reference.behind(first.terms)) or name.closed_because:
            continue
        asked = first.announcement.consents.filter(terms=first.terms_id)
        terms = first.terms.credit
        contracts = list(names.contracts_on(name).filter(terms=first.terms_id))
        # Contracts may have been ported since, to or from a member.
        awaited = asked.filter(status=Status.WAITING, member__in={each.account.member_id for each in contracts})
        if _ask(first, contracts, now) or awaited.exists():
            continue
        if not contracts or terms.maturity_date <= day:
            asked.update(status=Status.LAPSED)
            continue
        low, high, share = rules.recoupon(terms.coupon_pct * 100, [Decimal(first.low_bp), Decimal(first.high_bp)])
        lower, higher = (replace(terms, coupon_pct=rate / 100) for rate in (low, high))
        rebooking = Rebooking(first.announcement, Event.Kind.RECOUPON, day, now)
        for contract, part in zip(contracts, shares(contracts, share), strict=True):
            rebooking.replace(contract, [(lower, part), (higher, contract.position - part)], traded=day)
        rebooking.finish(f"re-couponed into {low} and {high} bp")
        asked.update(status=Status.DONE)
