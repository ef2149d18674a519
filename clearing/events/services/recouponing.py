"""Turning what a restructuring left at an index's coupon into eligible coupons, if every holder consents."""

from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.events import rules
from clearing.events.models import Announcement, Consent
from clearing.events.selectors.contracts import contracts_on, group_by_terms, products_on
from clearing.events.selectors.recouponing_steps import STEPS
from clearing.events.services.locking import lock_events
from clearing.events.services.rebooking import Rebooking, position_shares
from clearing.products.models import Reference
from clearing.trades.models import Contract, Event
from portal import access, audit, notices
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import Role

Status = Consent.Status


def lapse_requests(name: Reference) -> bool:
    """End the unfinished requests to re-coupon contracts on a name, and return whether there were any."""
    unfinished = Consent.objects.filter(status__in=[Status.WAITING, Status.ACCEPTED])
    return bool(unfinished.filter(terms__in=products_on(name.key)).update(status=Status.LAPSED))


def request_consents(event: Announcement, name: Reference, now: datetime) -> None:
    """Ask every holder of a contract on the name, at a coupon that is not eligible, to consent to re-couponing."""
    eligible = [Decimal(each) for each in name.coupons_bp]
    if not eligible:
        return
    for contracts in group_by_terms(contracts_on(name)):
        terms = contracts[0].terms
        if terms.credit.coupon_pct * 100 in eligible:
            continue
        try:
            low, high, _ = rules.recoupon(terms.credit.coupon_pct * 100, eligible)
        except Refused as refusal:
            text = f"{terms.credit.label} cannot be re-couponed. {refusal.message}"
            notices.tell_staff(
                Role.OPERATIONS, text, link=event.get_absolute_url(), at=now, severity=notices.Severity.ACTION
            )
        else:
            _ask_new_holders(
                Consent(announcement=event, terms=terms, low_bp=int(low), high_bp=int(high)), contracts, now
            )


def _ask_new_holders(like: Consent, contracts: list[Contract], now: datetime) -> bool:
    """Put a request like this one to each holder that has not had it, and return whether there were any."""
    same = {name: getattr(like, name) for name in ("announcement", "terms", "low_bp", "high_bp")}
    holders = {each.account.member_id for each in contracts if not each.account.member.is_house}
    unasked = holders - set(Consent.objects.filter(**same).values_list("member", flat=True))
    for made in Consent.objects.bulk_create(Consent(member_id=member_id, **same) for member_id in sorted(unasked)):
        text = f"{made} needs your consent."
        notices.tell_member(
            made.member_id, text, link=made.get_absolute_url(), at=now, severity=notices.Severity.ACTION
        )
    return bool(unasked)


@transaction.atomic
def answer(consent_id: int, *, accept: bool, actor: User, now: datetime) -> None:
    """Record a member's answer to a request to re-coupon. One refusal ends it for every holder."""
    lock_events()
    consent = access.find(Consent.objects.all(), actor, pk=consent_id)
    step = STEPS["accept" if accept else "reject"]
    access.require(actor, step.roles, "answer on re-couponing")
    if consent.status not in step.statuses:
        raise Conflict("wrong_status", f"This request is {consent.status} already.")
    consent.status = Status.ACCEPTED if accept else Status.REJECTED
    consent.save()
    event = consent.announcement
    text = f"{consent} is {consent.status} by {consent.member}."
    audit.record(f"recoupon.{consent.status}", event, text, actor=actor, members=[actor.member_id], at=now)
    if not accept:
        others = event.consents.filter(terms=consent.terms_id).exclude(pk=consent.pk)
        text = f"{consent} will not go ahead, as another holder refused."
        for each in others:
            notices.tell_member(each.member_id, text, link=each.get_absolute_url(), at=now)
        others.update(status=Status.LAPSED)


def recoupon_accepted(day: date, now: datetime) -> None:
    """Re-coupon each product whose holders have all consented."""
    accepted = Consent.objects.filter(status=Status.ACCEPTED)
    for first in accepted.order_by("announcement", "terms").distinct("announcement", "terms"):
        name = Reference.behind(first.terms)
        if not name or name.closed_because:
            continue
        asked = first.announcement.consents.filter(terms=first.terms_id)
        terms = first.terms.credit
        contracts = list(contracts_on(name).filter(terms=first.terms_id))
        # Contracts may have been ported since, to or from a member.
        awaited = asked.filter(status=Status.WAITING, member__in={each.account.member_id for each in contracts})
        if _ask_new_holders(first, contracts, now) or awaited.exists():
            continue
        if not contracts or terms.maturity_date <= day:
            asked.update(status=Status.LAPSED)
            continue
        low, high, share = rules.recoupon(terms.coupon_pct * 100, [Decimal(first.low_bp), Decimal(first.high_bp)])
        lower = replace(terms, coupon_pct=low / 100)
        higher = replace(terms, coupon_pct=high / 100)
        rebooking = Rebooking(first.announcement, Event.Kind.RECOUPON, day, now)
        for contract, part in zip(contracts, position_shares(contracts, share), strict=True):
            rebooking.replace(contract, [(lower, part), (higher, contract.position - part)], traded=day)
        rebooking.finish(f"re-couponed into {low} and {high} bp")
        asked.update(status=Status.DONE)
