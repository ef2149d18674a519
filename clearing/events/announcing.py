"""What operations tells the house about an event. Contracts change only in a morning's margin run."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from clearing.events import names
from clearing.events.models import Announcement, Pair
from clearing.products.models import Reference
from clearing.products.terms import reference_key
from portal import access, audit, calendars, jobs, locks, money, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Account, User
from portal.roles import Role

Kind = Announcement.Kind
Status = Announcement.Status
LOOK_BACK = timedelta(days=365)
MOST_SUCCESSORS = 10


def lock(event_id: int, actor: User, action: str) -> Announcement:
    locks.hold_until_commit(Announcement.LOCK)
    event = access.find(Announcement.objects.select_related("reference"), actor, pk=event_id)
    access.require(actor, [Role.OPERATIONS], action)
    if not event.is_under_way:
        raise Conflict("wrong_status", f"This event is {event.status} already.")
    return event


def tell(event: Announcement, action: str, text: str, actor: User | None, now: datetime) -> None:
    """Every CDS member hears of it."""
    members = set(Account.objects.filter(service="CDS").values_list("member", flat=True))
    audit.record(f"event.{action}", event, text, actor=actor, members=members, at=now)
    for member_id in members:
        notices.tell_member(member_id, f"{event}. {text}", link=event.get_absolute_url(), at=now, by_email=True)
    notices.tell_staff(Role.RISK, f"{event}. {text}", link=event.get_absolute_url(), at=now, but=actor)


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
    """A credit event. Only a restructuring has the last two dates."""
    event = _open(kind, reference, actor, now, event_date)
    today = calendars.local_date(now)
    if not today - LOOK_BACK <= event_date <= today:
        raise Refused("bad_date", f"The event's date must be within the year to today, {today}.", field="event_date")
    for name, day in (("pairs_on", pairs_on), ("notices_until", notices_until)):
        if event.is_restructuring != bool(day):
            raise Refused("bad_date", "A restructuring needs this date, and no other event has it.", field=name)
        _ahead(day, name, now)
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
    _estimate(event, estimated_recovery_pct, now)
    text = f"It is dated {event_date}. Credit event margin starts, at a recovery of {_pct(estimated_recovery_pct)}."
    tell(event, "announced", text, actor, now)
    return event


@transaction.atomic
def announce_succession(
    *, kind: str, reference: str, successors: Sequence[str], settles_on: date, actor: User, now: datetime
) -> Announcement:
    """Or a rename. Successors take equal parts, and the name itself may be one of them."""
    event = _open(kind, reference, actor, now)
    heirs = {reference_key(each): " ".join(each.split()) for each in successors}
    _ahead(settles_on, "settles_on", now)
    listed = list(Reference.objects.filter(key__in=heirs))
    most = 1 if kind == Kind.RENAME else MOST_SUCCESSORS
    if fault := (
        f"Give {'one name' if most == 1 else f'from one to {most} different names'}, of at most 100 characters."
        * (
            not 0 < len(heirs) == len(successors) <= most
            or not all(key and len(name) <= 100 for key, name in heirs.items())
        )
        or "That is its name already: case and punctuation do not count." * (set(heirs) == {event.reference.key})
        or "That name is another reference's. Announce a succession." * (kind == Kind.RENAME and bool(listed))
        or next((f"{each} is an index." for each in listed if each.constituents.exists()), "")
        or next((each.listed.why_closed(date.min) for each in listed if each.closed_because), "")
    ):
        raise Refused("bad_successors", fault, field="successors")
    event.event_date = settles_on
    event.settles_on = settles_on
    event.successors = list(heirs.values())
    event.save()
    tell(
        event,
        "announced",
        f"Its contracts pass to {words.listed(event.successors, 'and')} on {words.day(settles_on)}.",
        actor,
        now,
    )
    return event


def _open(kind: str, name: str, actor: User, now: datetime, event_date: date | None = None) -> Announcement:
    access.require(actor, [Role.OPERATIONS], "announce an event")
    locks.hold_until_commit(Announcement.LOCK)
    reference = Reference.objects.filter(key=reference_key(name)).first()
    if reference is None:
        if not (traded := names.products_on(reference_key(name))):
            raise Refused(
                "unknown_name", f"{words.quoted(name)} is not listed, and has never been traded.", field="reference"
            )
        reference = Reference.objects.create(name=traded[0].underlying)
    if reference.constituents.exists():
        raise Refused("is_an_index", f"{reference} is an index. Give the name within it.", field="reference")
    if earlier := Announcement.objects.filter(reference=reference, closed_at=None).first():
        is_outranked = earlier.is_restructuring and kind != Kind.RESTRUCTURING
        if not (event_date and (is_outranked or earlier.status == Status.REVERSED)):
            raise Conflict("event_open", f"An earlier event is still open. {earlier}.", field="reference")
        _supersede(earlier, event_date, actor, now)
    elif reference.closed_because:
        raise Conflict("name_closed", reference.listed.why_closed(date.min), field="reference")
    return Announcement(kind=kind, reference=reference, announced_at=now)


def _supersede(earlier: Announcement, event_date: date, actor: User, now: datetime) -> None:
    """The later event triggers every contract that the earlier one would have paid, or else it must wait."""
    lost = Q(status=Pair.Status.DELIVERED) | Q(triggered__gt=0, bought__terms__maturity_date__lt=event_date)
    if earlier.is_under_way and (pair := earlier.pairs.open().filter(lost).first()):
        raise Conflict("event_open", f"{pair} of the restructuring must settle first.", field="reference")
    earlier.pairs.open().update(status=Pair.Status.LAPSED)
    earlier.status = Status.LAPSED if earlier.is_under_way else earlier.status
    earlier.closed_at = now
    earlier.save()
    tell(earlier, "closed", "A later credit event has taken its place.", actor, now)


def _ahead(day: date | None, field: str, now: datetime) -> None:
    today = calendars.local_date(now)
    if day and not (today < day <= today + LOOK_BACK and calendars.is_open(day, (calendars.TARGET,))):
        raise Refused("bad_date", f"Give a Business Day within the year after today, {today}.", field=field)


def _pct(figure: Decimal | None) -> str:
    return f"{money.plain(figure or Decimal(0))}%"


def _estimate(event: Announcement, recovery_pct: Decimal | None, now: datetime) -> None:
    event.estimated_recovery_pct = recovery_pct
    event.save()
    Reference.objects.filter(pk=event.reference_id).update(
        event_recovery_pct=recovery_pct, event_junior_recovery_pct=event.subordinated_price_pct
    )
    jobs.enqueue_anew("clearing.margin.tasks.again", title=f"Margin run, for {event}", as_of=now)


def _credit_event(event_id: int, actor: User, action: str) -> Announcement:
    event = lock(event_id, actor, action)
    if not event.is_credit_event:
        raise Conflict("no_credit_event", f"A {event.kind} is no credit event, and pays nothing.")
    return event


@transaction.atomic
def estimate(event_id: int, *, estimated_recovery_pct: Decimal, actor: User, now: datetime) -> Announcement:
    event = _credit_event(event_id, actor, "change an estimate")
    _estimate(event, estimated_recovery_pct, now)
    tell(event, "estimated", f"The estimated recovery is now {_pct(estimated_recovery_pct)}.", actor, now)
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
    """It can be corrected until the morning on which it settles."""
    event = _credit_event(event_id, actor, "record an auction")
    _ahead(settles_on, "settles_on", now)
    if event.notices_until and settles_on <= event.notices_until:
        raise Refused(
            "bad_date", f"It must settle after the last day for notices, {event.notices_until}.", field="settles_on"
        )
    touched = [event.reference, *(index for index, _ in names.indices_with(event.reference))]
    junior = (
        names.contracts_on(each, event.event_date).filter(terms__columns__seniority="subordinated") for each in touched
    )
    if subordinated_price_pct is None and any(each.exists() for each in junior):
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
    _estimate(event, final_price_pct, now)
    below = f", and {_pct(subordinated_price_pct)} for subordinated debt" * (subordinated_price_pct is not None)
    tell(
        event,
        "auctioned",
        f"The final price is {_pct(final_price_pct)}{below}. It settles on {words.day(settles_on)}.",
        actor,
        now,
    )
    return event


@transaction.atomic
def settle_physically(event_id: int, *, pairs_on: date, actor: User, now: datetime) -> Announcement:
    """For a default with no auction. Buyers and sellers are paired, so that each knows whom to deliver to."""
    event = _credit_event(event_id, actor, "order physical settlement")
    if event.is_restructuring or event.status == Status.PAIRED:
        raise Conflict("wrong_status", "This event has its pairs, or a day for them. Record each delivery on its pair.")
    _ahead(pairs_on, "pairs_on", now)
    event.pairs_on = pairs_on
    event.final_price_pct = None
    event.subordinated_price_pct = None
    event.settles_on = None
    event.save()
    tell(
        event, "physical", f"It settles physically. Buyers and sellers are paired on {words.day(pairs_on)}.", actor, now
    )
    return event


@transaction.atomic
def reverse(event_id: int, *, reason: str, actor: User, now: datetime) -> None:
    event = lock(event_id, actor, "reverse an announcement")
    if event.pairs.filter(status__in=[Pair.Status.DELIVERED, Pair.Status.SETTLED]).exists():
        raise Conflict("partly_settled", "Bonds have been delivered on some of its pairs, so it cannot be reversed.")
    event.status = Status.REVERSED
    event.reason = reasons.checked(reason, "the members")
    event.failure = ""
    event.closed_at = None if event.is_credit_event else now
    event.save()
    returned = " Credit event margin is returned on the next Business Day." * event.is_credit_event
    returned += " Contracts stay as they were split for the pairs." * event.pairs.exists()
    tell(event, "reversed", f"The announcement is reversed: {event.reason.rstrip('.')}.{returned}", actor, now)
