"""What operations tells the house about an event. Contracts change only in a morning's margin run."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from clearing.events.models import Announcement, Pair
from clearing.events.selectors import event_steps
from clearing.events.selectors.contracts import contracts_on, indices_with, members_touched, products_on
from clearing.events.services.locking import lock_events
from clearing.products.models import Reference
from clearing.products.rules.terms import reference_key
from portal import access, audit, calendars, jobs, money, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import Role

Kind = Announcement.Kind
Status = Announcement.Status
LOOK_BACK = timedelta(days=365)
MOST_SUCCESSORS = 10


def lock_event(event_id: int, actor: User, action: str, *, verb: str = "reverse") -> Announcement:
    """Take the lock on events, and return this one if the actor may take the step `verb` on it.

    `action` names the step in a refusal.
    """
    lock_events()
    event = access.find(Announcement.objects.select_related("reference"), actor, pk=event_id)
    access.require(actor, event_steps.STEPS[verb].roles, action)
    if conflict := event_steps.obstacle(event, verb):
        raise conflict
    return event


def tell_members(
    event: Announcement,
    action: str,
    text: str,
    actor: User | None,
    now: datetime,
    *,
    severity: notices.Severity = notices.Severity.NEWS,
    concerns_all: bool = False,
) -> None:
    """Audit what has happened to an event, and tell risk and, with this severity, the members that it touches.

    What changes whether the name can be cleared concerns all CDS members, so the others get it as news.
    """
    members = set(Account.objects.filter(service="CDS").values_list("member", flat=True))
    touched = members_touched(event)
    link = event.get_absolute_url()
    audit.record(f"event.{action}", event, text, actor=actor, members=members, at=now)
    for member_id in touched:
        notices.tell_member(member_id, text, link=link, at=now, by_email=True, severity=severity)
    if concerns_all:
        for member_id in members - touched:
            notices.tell_member(member_id, text, link=link, at=now, by_email=True)
    notices.tell_staff(Role.RISK, text, link=link, at=now, but=actor)


@transaction.atomic
def announce(
    *,
    kind: str,
    reference: str,
    event_date: date,
    estimated_recovery_pct: Decimal | None = None,
    pairs_on: date | None = None,
    notices_until: date | None = None,
    actor: User,
    now: datetime,
) -> Announcement:
    """Announce a credit event, close its name to clearing, and start credit event margin.

    Only a restructuring has `pairs_on` and `notices_until`.
    """
    event = _new_event(kind, reference, actor, now, event_date)
    today = calendars.local_date(now)
    if not today - LOOK_BACK <= event_date <= today:
        raise Refused("bad_date", f"The event's date must be within the year to today, {today}.", field="event_date")
    for name, day in (("pairs_on", pairs_on), ("notices_until", notices_until)):
        if event.is_restructuring != bool(day):
            raise Refused("bad_date", "A restructuring needs this date, and no other event has it.", field=name)
        _require_day_ahead(day, name, now)
    if pairs_on and notices_until and notices_until < pairs_on:
        raise Refused("bad_date", "Notices cannot end before the pairs are made.", field="notices_until")
    event.event_date = event_date
    event.pairs_on = pairs_on
    event.notices_until = notices_until
    Reference.objects.filter(pk=event.reference_id).update(
        event_date=event_date,
        has_defaulted=not event.is_restructuring,
        closed_because=f"a credit event was announced on {today}",
        closed_on=today,
    )
    _save_with_estimate(event, estimated_recovery_pct, now)
    text = (
        f"The house announces {event.subject}, dated {words.day(event_date)}. The name stops clearing, "
        f"and credit event margin starts at a recovery of {_pct(estimated_recovery_pct)}."
    )
    tell_members(event, "announced", text, actor, now, severity=notices.Severity.URGENT, concerns_all=True)
    return event


@transaction.atomic
def announce_succession(
    *, kind: str, reference: str, successors: Sequence[str], settles_on: date, actor: User, now: datetime
) -> Announcement:
    """Announce a succession or a rename. Successors take equal parts, and the name itself may be one of them."""
    event = _new_event(kind, reference, actor, now)
    heirs = {reference_key(each): " ".join(each.split()) for each in successors}
    _require_day_ahead(settles_on, "settles_on", now)
    if fault := _fault_in_successors(event, heirs, len(successors)):
        raise Refused("bad_successors", fault, field="successors")
    event.event_date = settles_on
    event.settles_on = settles_on
    event.successors = list(heirs.values())
    event.save()
    text = (
        f"The house announces {event.subject}. "
        f"Its contracts pass to {words.listed(event.successors, 'and')} on {words.day(settles_on)}."
    )
    tell_members(event, "announced", text, actor, now, concerns_all=True)
    return event


def _fault_in_successors(event: Announcement, names_by_key: dict[str, str], number_given: int) -> str:
    """Return why these names cannot succeed the event's, or an empty string if they can."""
    listed = list(Reference.objects.filter(key__in=names_by_key))
    most = 1 if event.kind == Kind.RENAME else MOST_SUCCESSORS
    are_different = len(names_by_key) == number_given
    are_names = all(key and len(name) <= 100 for key, name in names_by_key.items())
    if not (0 < number_given <= most and are_different and are_names):
        wanted = "one name" if most == 1 else f"from one to {most} different names"
        return f"Give {wanted}, of at most 100 characters."
    if set(names_by_key) == {event.reference.key}:
        return "That is its name already: case and punctuation do not count."
    if event.kind == Kind.RENAME and listed:
        return "That name is another reference's. Announce a succession."
    for reference in listed:
        if reference.constituents.exists():
            return f"{reference} is an index."
    for reference in listed:
        if reference.closed_because:
            return reference.listed.why_closed(date.min)
    return ""


def _new_event(kind: str, name: str, actor: User, now: datetime, event_date: date | None = None) -> Announcement:
    """Take the lock on events, and return an unsaved event on this name. Only a credit event has an `event_date`."""
    access.require(actor, event_steps.ANNOUNCERS, "announce an event")
    lock_events()
    reference = Reference.objects.filter(key=reference_key(name)).first()
    if reference is None:
        traded = products_on(reference_key(name))
        if not traded:
            raise Refused(
                "unknown_name", f"{words.quoted(name)} is not listed, and has never been traded.", field="reference"
            )
        reference = Reference.objects.create(name=traded[0].underlying)
    if reference.constituents.exists():
        raise Refused("is_an_index", f"{reference} is an index. Give the name within it.", field="reference")
    if earlier := Announcement.objects.filter(reference=reference, closed_at=None).first():
        is_outranked = earlier.is_restructuring and kind != Kind.RESTRUCTURING
        gives_way = is_outranked or earlier.status == Status.REVERSED
        if not (event_date and gives_way):
            raise Conflict("event_open", f"An earlier event is still open. {earlier}.", field="reference")
        _supersede(earlier, event_date, actor, now)
    elif reference.closed_because:
        raise Conflict("name_closed", reference.listed.why_closed(date.min), field="reference")
    return Announcement(kind=kind, reference=reference, announced_at=now)


def _supersede(earlier: Announcement, event_date: date, actor: User, now: datetime) -> None:
    """Close an earlier event in favour of a later one, unless that would miss a contract that it was to pay."""
    lost = Q(status=Pair.Status.DELIVERED) | Q(triggered__gt=0, bought__terms__maturity_date__lt=event_date)
    pair = earlier.pairs.open().filter(lost).first() if earlier.is_under_way else None
    if pair:
        raise Conflict("event_open", f"{pair} of the restructuring must settle first.", field="reference")
    earlier.pairs.open().update(status=Pair.Status.LAPSED)
    if earlier.is_under_way:
        earlier.status = Status.LAPSED
    earlier.closed_at = now
    earlier.save()
    tell_members(earlier, "closed", f"A later credit event has taken the place of {earlier.subject}.", actor, now)


def _require_day_ahead(day: date | None, field: str, now: datetime) -> None:
    today = calendars.local_date(now)
    if day and not (today < day <= today + LOOK_BACK and calendars.is_open(day, (calendars.TARGET,))):
        raise Refused("bad_date", f"Give a Business Day within the year after today, {today}.", field=field)


def _pct(figure: Decimal | None) -> str:
    return f"{money.plain(figure or Decimal(0))}%"


def _save_with_estimate(event: Announcement, recovery_pct: Decimal | None, now: datetime) -> None:
    """Save the event with this estimated recovery, and have margin run again on it."""
    event.estimated_recovery_pct = recovery_pct
    event.save()
    Reference.objects.filter(pk=event.reference_id).update(
        event_recovery_pct=recovery_pct, event_junior_recovery_pct=event.subordinated_price_pct
    )
    jobs.enqueue_anew("clearing.margin.tasks.again", title=f"Margin run, for {event}", as_of=now)


@transaction.atomic
def change_estimate(event_id: int, *, estimated_recovery_pct: Decimal, actor: User, now: datetime) -> Announcement:
    """Change the estimated recovery that credit event margin is based on."""
    event = lock_event(event_id, actor, "change an estimate", verb="estimate")
    _save_with_estimate(event, estimated_recovery_pct, now)
    text = f"The estimated recovery for {event.subject} is now {_pct(estimated_recovery_pct)}."
    tell_members(event, "estimated", text, actor, now)
    return event


@transaction.atomic
def record_auction(
    event_id: int,
    *,
    final_price_pct: Decimal,
    subordinated_price_pct: Decimal | None = None,
    settles_on: date,
    actor: User,
    now: datetime,
) -> Announcement:
    """Record the auction's final price. It can be corrected until the morning on which it settles."""
    event = lock_event(event_id, actor, "record an auction", verb="auction")
    _require_day_ahead(settles_on, "settles_on", now)
    if event.notices_until and settles_on <= event.notices_until:
        raise Refused(
            "bad_date", f"It must settle after the last day for notices, {event.notices_until}.", field="settles_on"
        )
    touched = [event.reference, *(index for index, _ in indices_with(event.reference))]
    if subordinated_price_pct is None and _has_subordinated_contracts(touched, event.event_date):
        raise Refused(
            "price_needed",
            "Members hold subordinated contracts, which need their own price.",
            field="subordinated_price_pct",
        )
    if event.status == Status.ANNOUNCED and not event.is_restructuring:
        event.pairs_on = None
    event.final_price_pct = final_price_pct
    event.subordinated_price_pct = subordinated_price_pct
    event.settles_on = settles_on
    _save_with_estimate(event, final_price_pct, now)
    prices = _pct(final_price_pct)
    if subordinated_price_pct is not None:
        prices += f", and {_pct(subordinated_price_pct)} for subordinated debt"
    text = f"The auction's final price for {event.subject} is {prices}. It settles on {words.day(settles_on)}."
    tell_members(event, "auctioned", text, actor, now)
    return event


def _has_subordinated_contracts(references: Sequence[Reference], event_date: date) -> bool:
    return any(
        contracts_on(reference, event_date).filter(terms__columns__seniority="subordinated").exists()
        for reference in references
    )


@transaction.atomic
def settle_physically(event_id: int, *, pairs_on: date, actor: User, now: datetime) -> Announcement:
    """Order physical settlement of a default that has no auction. Buyers and sellers are paired on `pairs_on`."""
    event = lock_event(event_id, actor, "order physical settlement", verb="physical")
    _require_day_ahead(pairs_on, "pairs_on", now)
    event.pairs_on = pairs_on
    event.final_price_pct = None
    event.subordinated_price_pct = None
    event.settles_on = None
    event.save()
    text = f"Settlement of {event.subject} is physical. Buyers and sellers are paired on {words.day(pairs_on)}."
    tell_members(event, "physical", text, actor, now)
    return event


@transaction.atomic
def reverse_announcement(event_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Take an announcement back, unless bonds have been delivered on it."""
    event = lock_event(event_id, actor, "reverse an announcement", verb="reverse")
    event.status = Status.REVERSED
    event.reason = reasons.checked(reason, "the members")
    event.failure = ""
    event.closed_at = None if event.is_credit_event else now
    event.save()
    text = f"The announcement of {event.subject} is reversed: {event.reason.rstrip('.')}."
    if event.is_credit_event:
        text += " Credit event margin is returned on the next Business Day."
    if event.pairs.exists():
        text += " Contracts stay as they were split for the pairs."
    tell_members(event, "reversed", text, actor, now, concerns_all=True)
