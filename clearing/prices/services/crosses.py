"""Cross trades, and the list of what members missed."""

from collections.abc import Mapping
from datetime import datetime

from django.db import transaction
from django.urls import reverse

from clearing.prices.models import Cross, Fixing, Miss, Policy
from clearing.prices.rules import fixing as fixing_rules
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors.steps import STEPS
from clearing.products.rules import schedules
from portal import access, audit, calendars, money, notices, timetable, words
from portal.calendars import HouseCalendar
from portal.errors import Conflict, Refused
from portal.models import Member, User
from portal.roles import INSTRUCTORS, Role


def require_trade(
    fixing: Fixing,
    rank: fixing_rules.Rank,
    members: Mapping[str, Member],
    policy: Policy,
    calendar: HouseCalendar,
    now: datetime,
) -> None:
    """Record the cross trade that a crossed pair of quotes must make, and tell its two members."""
    terms = fixing.terms.credit
    notional = policy.index_cross if fixing.width and fixing.width.is_index else policy.name_cross
    accrued = (fixing.day + calendars.ONE_DAY - schedules.cds_periods(terms, fixing.day)[0].start).days
    cross = Cross.objects.create(
        fixing=fixing,
        seller=members[rank.bidder.participant],
        buyer=members[rank.offerer.participant],
        price=rank.midpoint,
        notional=notional,
        initial_payment=money.rounded(
            fixing_rules.initial_payment(notional, rank.midpoint, terms.coupon_pct, accrued), terms.currency
        ),
        due_at=calendars.at(calendar.next_clearing_day(fixing.day), timetable.CLOSE),
    )
    text = (
        f"Cross trade {cross}: {cross.seller} sells {cross.buyer} protection on {money.show(notional, terms.currency)} "
        f"of {terms.label}, at {cross.price}. Confirm it by {words.moment(cross.due_at)}."
    )
    audit.record("cross.made", cross, text, actor=None, members=cross.unconfirmed, at=now)
    for member_id in cross.unconfirmed:
        notices.tell_member(
            member_id, text, link=cross.get_absolute_url(), at=now, by_email=True, severity=notices.Severity.ACTION
        )


@transaction.atomic
def confirm(cross_id: int, *, trade_reference: str, actor: User, now: datetime) -> None:
    """Record that one side has made a cross trade, with the warehouse's reference of that trade."""
    cross = access.lock(Cross.objects.all(), actor, pk=cross_id)
    given = trade_reference.strip()
    access.require(actor, STEPS["confirm"].roles, "confirm a cross trade")
    if not 0 < len(given) <= 100:
        raise Refused(
            "reference_needed", "Give the trade's reference, in at most 100 characters.", field="trade_reference"
        )
    if actor.member_id not in cross.unconfirmed:
        raise Conflict("wrong_status", f"{actor.member} has confirmed {cross} already.")
    # The timetable may have marked it as missed while this request waited for the lock.
    if now > cross.due_at or cross.status not in STEPS["confirm"].statuses:
        raise Conflict("too_late", f"{cross} had to be confirmed by {words.moment(cross.due_at)}.")
    if actor.member_id == cross.seller_id:
        cross.sellers_reference = given
    else:
        cross.buyers_reference = given
    cross.status = Cross.Status.DUE if cross.unconfirmed else Cross.Status.CONFIRMED
    cross.save()
    text = f"{actor.member} confirmed that it made cross trade {cross}, as {given}."
    audit.record("cross.confirmed", cross, text, actor=actor, members=[cross.seller_id, cross.buyer_id], at=now)


@transaction.atomic
def mark_missed(now: datetime) -> None:
    """Mark as missed each cross trade that is past its deadline, and list the members that did not confirm it."""
    for cross in (
        cross_selectors.with_details()
        .select_for_update(no_key=True, of=("self",))
        .filter(status=Cross.Status.DUE, due_at__lt=now)
    ):
        cross.status = Cross.Status.MISSED
        cross.save()
        detail = f"Cross trade {cross}, on {cross.product}, was not confirmed by {words.moment(cross.due_at)}."
        for member_id in cross.unconfirmed:
            record_miss(
                Miss(member_id=member_id, day=cross.fixing.day, kind=Miss.Kind.CROSS, count=1, detail=detail), now
            )
        notices.tell_staff(
            Role.OPERATIONS, detail, link=cross.get_absolute_url(), at=now, severity=notices.Severity.URGENT
        )


def record_miss(miss: Miss, now: datetime) -> None:
    """Put a miss on the compliance list, and tell its member."""
    miss.save()
    text = f"{miss.member} is on the compliance list for the CDS prices of {words.day(miss.day)}. {miss.detail}"
    audit.record(f"prices.missed_{miss.kind}", miss, text, actor=None, members=[miss.member_id], at=now)
    notices.tell_member(
        miss.member_id, text, link=reverse("price-misses"), at=now, roles=INSTRUCTORS, severity=notices.Severity.URGENT
    )
