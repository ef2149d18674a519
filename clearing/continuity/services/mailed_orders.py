"""Compression orders that come by e-mail, while a member cannot reach the portal."""

from datetime import date, datetime, time

from django.core.files.base import File
from django.db import transaction

from clearing.compression.selectors import orders
from clearing.continuity.models import MailedOrder
from clearing.continuity.selectors import members, steps
from portal import access, audit, calendars, words
from portal.errors import Conflict, Refused
from portal.models import Blob, Service, SpecialDay, User
from portal.reading import limits
from portal.roles import Role
from portal.uploads import services as uploads

MAIL_BY = time(17, 0)


@transaction.atomic
def enter(
    *, member: str, file: "File[bytes]", received_at: datetime, is_taken_late: bool = False, actor: User, now: datetime
) -> MailedOrder:
    """Record an order that came by e-mail, and process it if its day has come.

    One that came by 17:00 is processed that day. A later one waits for the next, unless operations takes it late.
    """
    access.require(actor, steps.OPERATIONS, "enter an order that came by e-mail")
    if not now.replace(year=now.year - 1, day=1) < received_at <= now:
        raise Refused(
            "bad_time", "Give the time at which the e-mail came, which is not after now.", field="received_at"
        )
    if file.size > limits.FILE_BYTES:
        raise Refused("file_too_large", f"The file is larger than {limits.megabytes(limits.FILE_BYTES)}.", field="file")
    day = SpecialDay.calendar().day_for(received_at, time.max if is_taken_late else MAIL_BY)
    order = MailedOrder.objects.create(
        member=members.acted_for(member, actor),
        filename=words.quoted(file.name, 200)[1:-1],
        blob=Blob.store(file.chunks()),
        received_at=received_at,
        day=day,
        entered_by=actor,
    )
    text = f"Entered {order.filename}, e-mailed on {words.moment(received_at)}, for {words.day(day)}"
    audit.record("mail.entered", order, text, actor=actor, members=[order.member_id], at=now)
    process_due(calendars.local_date(now), now)
    order.refresh_from_db()
    return order


@transaction.atomic
def withdraw(order_id: int, *, actor: User, now: datetime) -> None:
    """Delete an order that still waits for its day. The audit trail is all that is kept of it."""
    order = access.lock(MailedOrder.objects.all(), actor, pk=order_id)
    step = steps.MAIL_STEPS["withdraw"]
    access.require(actor, step.roles, "withdraw an order that came by e-mail")
    if order.status not in step.statuses:
        raise Conflict("wrong_status", f"{order} has been processed already.")
    text = f"Withdrew {order.filename}, e-mailed on {words.moment(order.received_at)}"
    audit.record("mail.withdrawn", order, text, actor=actor, members=[order.member_id], at=now)
    order.delete()


@transaction.atomic
def process_due(today: date, now: datetime) -> None:
    """Submit as an upload each order whose day has come, once the compression window is open."""
    window = orders.usual_window(Service.objects.get(pk="CDS"))
    opens_at = calendars.at(today, window.opens or time.min, window.zone)
    if not SpecialDay.calendar().is_clearing_day(today) or now < opens_at:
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
