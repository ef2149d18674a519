"""A member's incident, and what the house can do about one: extend a deadline, or take an order by e-mail."""

from datetime import date, datetime, time, timedelta
from typing import Any

from django.core.files.base import File
from django.db import transaction
from django.db.models import Min

from clearing.compression import orders, rescheduling
from clearing.continuity import circulars
from clearing.continuity.models import Circular, Incident, MailedOrder
from collateral import calls, cover
from collateral.models import Asset
from portal import access, audit, calendars, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Blob, Extension, Member, Service, SpecialDay, User
from portal.reading import limits
from portal.roles import INSTRUCTORS, MEMBERS, STAFF, Role
from portal.uploads import services as uploads

MAIL_BY = time(17, 0)
YEAR = timedelta(days=366)
CALLS = "calls"
DEADLINES = [(CALLS, "Calls that are due"), *Extension.What.choices]


def _member(code: str, actor: User) -> Member:
    found = actor.member or Member.objects.filter(code=code.upper(), is_house=False).first()
    if found is None or code.upper() not in ("", found.code):
        raise Refused("unknown_member", f"{words.quoted(code)} is no member that you can act for.", field="member")
    return found


def _tell(incident: Incident, action: str, text: str, actor: User, now: datetime) -> None:
    incident.save()
    news = f"{incident}, at {incident.member}. {text}"
    link = incident.get_absolute_url()
    audit.record(f"incident.{action}", incident, text, actor=actor, members=[incident.member_id], at=now)
    notices.tell_member(incident.member_id, news, link=link, at=now, but=actor, by_email=True)
    for role in (Role.OPERATIONS, Role.RISK, Role.TREASURY):
        notices.tell_staff(role, news, link=link, at=now, but=actor, by_email=True)


@transaction.atomic
def report(*, member: str = "", actor: User, now: datetime, **details: Any) -> Incident:
    """Operations enters one that came by telephone."""
    access.require(actor, (*MEMBERS, Role.OPERATIONS), "report an incident")
    incident = Incident(member=_member(member, actor), reported_at=now, **details)
    if not now - YEAR < incident.expected_at < now + YEAR:
        raise Refused("bad_time", "Give a time within a year of now.", field="expected_at")
    _tell(incident, "reported", f"Reported: {incident.nature}", actor, now)
    return incident


def _open(incident_id: int, actor: User, roles: tuple[Role, ...], action: str) -> Incident:
    incident = access.lock(Incident.objects.all(), actor, pk=incident_id)
    access.require(actor, roles, action)
    if incident.resolved_at:
        raise Conflict("wrong_status", f"{incident} is resolved already.")
    return incident


@transaction.atomic
def answer(incident_id: int, *, reason: str, actor: User, now: datetime) -> None:
    incident = _open(incident_id, actor, STAFF, "answer an incident")
    incident.answered_at = now
    _tell(incident, "answered", reasons.checked(reason, "the member"), actor, now)


@transaction.atomic
def resolve(incident_id: int, *, actor: User, now: datetime) -> None:
    incident = _open(incident_id, actor, (*MEMBERS, Role.OPERATIONS), "resolve an incident")
    incident.resolved_at = now
    _tell(incident, "resolved", "It is resolved.", actor, now)


def _cut_off(deadline: str, now: datetime) -> datetime:
    """Today's, with any extension. Of collateral's, the earliest."""
    if deadline == Extension.What.COMPRESSION:
        window = orders.window_of(Service.objects.get(pk="CDS"))
        usual = window.cut_off
        zone = window.zone
    else:
        usual = Asset.objects.aggregate(first=Min("cut_off", default=time.min))["first"]
        zone = calendars.PARIS
    return calendars.at(calendars.local_date(now), Extension.cut_off(deadline, usual, now, zone), zone)


@transaction.atomic
def extend(*, deadline: str, until: datetime, reason: str, actor: User, now: datetime) -> Circular:
    """For every member, within the day. A call that has been missed already stays missed."""
    access.require(actor, [Role.OPERATIONS], "extend a deadline")
    today = calendars.local_date(now)
    why = reasons.checked(reason, "the members")
    if not now < until <= calendars.at(today, time.max):
        raise Refused("bad_time", "Give a later time today.", field="until")
    if deadline == CALLS:
        sooner = calls.due().filter(missed_at=None, due_at__lt=until)
        cover.lock(sooner.values_list("account", flat=True))
        if not sooner.update(due_at=until):
            raise Conflict("nothing_to_extend", "No call is due before then that has not been missed.", field="until")
    elif until <= (cut_off := _cut_off(deadline, now)):
        raise Conflict("nothing_to_extend", f"The cut-off is {words.moment(cut_off)} already.", field="until")
    else:
        Extension.objects.update_or_create(day=today, what=deadline, defaults={"until": until})
        rescheduling.waiting_orders(now)
    title = f"{dict(DEADLINES)[deadline]}: extended to {words.moment(until)}"
    return circulars.publish(title=title, text=why, actor=actor, now=now)


@transaction.atomic
def enter_mail(
    *, member: str, file: "File[bytes]", received_at: datetime, is_taken_late: bool = False, actor: User, now: datetime
) -> MailedOrder:
    """One that came by 17:00 is processed that day. A later one waits for the next, unless operations takes it."""
    access.require(actor, [Role.OPERATIONS], "enter an order that came by e-mail")
    if not now.replace(year=now.year - 1, day=1) < received_at <= now:
        raise Refused(
            "bad_time", "Give the time at which the e-mail came, which is not after now.", field="received_at"
        )
    if file.size > limits.FILE_BYTES:
        raise Refused("file_too_large", f"The file is larger than {limits.megabytes(limits.FILE_BYTES)}.", field="file")
    day = SpecialDay.calendar().day_for(received_at, time.max if is_taken_late else MAIL_BY)
    order = MailedOrder.objects.create(
        member=_member(member, actor),
        filename=words.quoted(file.name, 200)[1:-1],
        blob=Blob.store(file.chunks()),
        received_at=received_at,
        day=day,
        entered_by=actor,
    )
    text = f"Entered {order.filename}, e-mailed on {words.moment(received_at)}, for {words.day(day)}"
    audit.record("mail.entered", order, text, actor=actor, members=[order.member_id], at=now)
    process_mail(calendars.local_date(now), now)
    order.refresh_from_db()
    return order


@transaction.atomic
def withdraw_mail(order_id: int, *, actor: User, now: datetime) -> None:
    """While it waits for its day. The audit trail is all that is kept of it."""
    order = access.lock(MailedOrder.objects.all(), actor, pk=order_id)
    access.require(actor, (*INSTRUCTORS, Role.OPERATIONS), "withdraw an order that came by e-mail")
    if order.upload_id:
        raise Conflict("wrong_status", f"{order} has been processed already.")
    text = f"Withdrew {order.filename}, e-mailed on {words.moment(order.received_at)}"
    audit.record("mail.withdrawn", order, text, actor=actor, members=[order.member_id], at=now)
    order.delete()


@transaction.atomic
def process_mail(today: date, now: datetime) -> None:
    window = orders.window_of(Service.objects.get(pk="CDS"))
    if not SpecialDay.calendar().is_clearing_day(today) or now < calendars.at(
        today, window.opens or time.min, window.zone
    ):
        return
    for order in MailedOrder.objects.select_for_update(no_key=True).filter(upload=None, day__lte=today).order_by("pk"):
        # Whoever entered it may have left since.
        staff = User.objects.filter(role=Role.OPERATIONS, is_active=True)
        if sender := staff.filter(pk=order.entered_by_id).first() or staff.first():
            order.upload = uploads.submit(
                kind="compression",
                filename=order.filename,
                content=order.blob.stream(),
                options={},
                dry_run=False,
                actor=sender,
                now=now,
                member_id=order.member_id,
            )
            order.save()
