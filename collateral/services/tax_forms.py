"""Tax forms, which the house and a member each provide when the other asks."""

from datetime import date, datetime

from django.core.files.base import File
from django.db import transaction

from collateral.models import TaxForm
from collateral.selectors import tax_roles
from portal import access, audit, calendars, documents, notices, words
from portal.errors import Conflict, Refused
from portal.models import Member, User
from portal.roles import INSTRUCTORS, Role


def _tell(form: TaxForm, action: str, actor: User, now: datetime) -> None:
    """Audit a request or its answer, and tell the other side."""
    asker, provider = (form.member, "the house") if form.is_from_house else ("the house", form.member)
    if form.blob_id:
        text = f"The tax form {form.name} has been provided by {provider} to {asker}."
        severity = notices.Severity.NEWS
    else:
        text = f"The tax form {form.name} is requested of {provider} by {asker}."
        severity = notices.Severity.ACTION
    link = form.get_absolute_url()
    audit.record(f"tax_form.{action}", form, text, actor=actor, members=[form.member_id], at=now)
    if actor.member_id:
        notices.tell_staff(Role.TREASURY, text, link=link, at=now, severity=severity)
    else:
        notices.tell_member(
            form.member_id, text, link=link, at=now, roles=INSTRUCTORS, by_email=True, severity=severity
        )


@transaction.atomic
def request(*, name: str, member: str = "", actor: User, now: datetime) -> TaxForm:
    """Ask the other side for a tax form: a member asks the house, and staff ask the member that they name."""
    access.require(actor, tax_roles.REQUESTING_ROLES, "ask for a tax form")
    other = actor.member or Member.objects.filter(code=member.upper(), is_house=False).first()
    if other is None:
        raise Refused("unknown_member", f"{words.quoted(member)} is no member.", field="member")
    form = TaxForm.objects.create(
        member=other, name=name, is_from_house=bool(actor.member), requested_on=calendars.local_date(now)
    )
    _tell(form, "requested", actor, now)
    return form


@transaction.atomic
def provide(form_id: int, *, file: "File[bytes]", expires_on: date | None = None, actor: User, now: datetime) -> None:
    """Store the file of a tax form that was asked for, and tell the other side."""
    form = access.lock(TaxForm.objects.all(), actor, pk=form_id)
    today = calendars.local_date(now)
    access.require(actor, tax_roles.providing_roles(form), "provide this form")
    if form.blob_id:
        raise Conflict("wrong_status", f"{form.name} has been provided. For a newer one, make a new request.")
    if expires_on and expires_on < today:
        raise Refused("expired", "The form has expired already.", field="expires_on")
    form.blob, form.extension = documents.store(file, "The form", "file")
    form.provided_on = today
    form.expires_on = expires_on
    form.save()
    _tell(form, "provided", actor, now)
