"""Opening a suspension account for an executing party: the FCM asks, and operations answers."""

from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction

from clearing.allocation.models import Opening
from clearing.allocation.selectors.steps import OPENING_REQUESTERS, OPENING_STEPS
from portal import access, audit, calendars, notices, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Account, Client, Member, User
from portal.models.guards import validate_lei
from portal.roles import Role
from portal.workflows import Step

BUSINESS_DAYS = 5
Status = Opening.Status


@transaction.atomic
def request_account(*, service: str, party: str, lei: str, actor: User, now: datetime) -> Opening:
    """Record an FCM's request for a suspension account, which operations has five Business Days to answer."""
    access.require(actor, OPENING_REQUESTERS, "ask for a suspension account")
    member = Member.objects.select_for_update(no_key=True).get(pk=actor.member_id or 0)
    party = party.strip()
    lei = lei.upper()
    if not (member.is_fcm and member.accounts.filter(service=service).exists()):
        raise Refused(
            "not_an_fcm", f"Only an FCM that clears {service} has a suspension account in it.", field="service"
        )
    try:
        validate_lei(lei)
    except ValidationError as fault:
        raise Refused("invalid", fault.messages[0], field="lei") from fault
    if member.clients.filter(name=party).exclude(lei__in=["", lei]).exists():
        raise Conflict("other_client", f"Your client {party} has another LEI.", field="lei")
    open_accounts = member.accounts.filter(service=service, kind=Account.Kind.SUSPENSION, client__lei=lei, is_open=True)
    if existing := open_accounts.first():
        raise Conflict("already_open", f"{existing} is that party's suspension account already.", field="lei")
    if Opening.objects.filter(member=member, service=service, lei=lei, status=Status.WAITING).exists():
        raise Conflict("already_asked", "You have asked for it already.", field="lei")
    last_day = calendars.add_business_days(calendars.local_date(now), BUSINESS_DAYS, (calendars.TARGET,))
    opening = Opening.objects.create(
        member=member, service_id=service, party=party, lei=lei, at=now, due_at=calendars.at(last_day, timetable.CLOSE)
    )
    audit.record("suspension.requested", opening, f"Asked for {opening}", actor=actor, members=[member.pk], at=now)
    text = f"Open or refuse {opening}, by {words.moment(opening.due_at)}."
    notices.tell_staff(Role.OPERATIONS, text, link=opening.get_absolute_url(), at=now, severity=notices.Severity.ACTION)
    return opening


def _lock(opening_id: int, actor: User, step: Step) -> Opening:
    opening = access.lock(Opening.objects.select_related("member"), actor, pk=opening_id)
    access.require(actor, step.roles, "answer a request for a suspension account")
    if opening.status not in step.statuses:
        raise Conflict("wrong_status", f"It is {opening.status} already.")
    return opening


@transaction.atomic
def open_account(opening_id: int, *, actor: User, now: datetime) -> None:
    """Open the suspension account that was asked for.

    The FCM gets a buffer in the service too, if it has none, since nothing else can margin the new account.
    """
    opening = _lock(opening_id, actor, OPENING_STEPS["open"])
    member = Member.objects.select_for_update(no_key=True).get(pk=opening.member_id)
    service = opening.service_id
    client = member.clients.filter(lei=opening.lei).first()
    if client is None:
        client, _ = Client.objects.update_or_create({"lei": opening.lei}, member=member, name=opening.party)
    opening.account = Account.add(member, service, Account.Kind.SUSPENSION, "S", client)
    if not member.accounts.filter(service=service, kind=Account.Kind.BUFFER).exists():
        Account.add(member, service, Account.Kind.BUFFER, "B")
    _answer(opening, Status.OPENED, f"Opened the suspension account {opening.account} for {opening.party}.", actor, now)


@transaction.atomic
def refuse(opening_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Refuse a request for a suspension account, for a reason that the member will read."""
    opening = _lock(opening_id, actor, OPENING_STEPS["refuse"])
    opening.reason = reasons.checked(reason, "the member")
    _answer(opening, Status.REFUSED, f"Refused {opening}. {opening.reason}", actor, now)


@transaction.atomic
def lapse(*, member_id: int, now: datetime) -> None:
    """Refuse each of a member's requests for a suspension account that the house has not answered in time."""
    due = Opening.objects.filter(member=member_id, status=Status.WAITING, due_at__lte=now)
    for opening in due.select_for_update(no_key=True).order_by("pk"):
        opening.reason = f"The house had not answered by {words.moment(opening.due_at)}. Ask again."
        _answer(opening, Status.REFUSED, f"The request for {opening} lapsed.", None, now)


def _answer(opening: Opening, status: Opening.Status, text: str, actor: User | None, now: datetime) -> None:
    opening.status = status
    opening.save()
    audit.record(f"suspension.{status}", opening, text, actor=actor, members=[opening.member_id], at=now)
    severity = notices.Severity.ACTION if status == Status.REFUSED else notices.Severity.NEWS
    notices.tell_member(opening.member_id, text, link=opening.get_absolute_url(), at=now, severity=severity)
