"""Who may take which step on a transfer, and from which status."""

from datetime import datetime

from clearing.porting.models import Transfer
from clearing.porting.selectors.transfers import TransferForReader
from portal import calendars, workflows
from portal.calendars import HouseCalendar
from portal.models import SpecialDay, User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

Status = Transfer.Status

REQUESTERS = INSTRUCTORS
_SIGNED = (Status.RECEIVED, Status.NOTIFIED, Status.ANNOUNCED, Status.OFFERED, Status.AGREED, Status.CALLED)
_BEFORE_THE_OFFER = (Status.NOTIFIED, Status.ANNOUNCED)

STEPS: dict[str, Step] = {
    "sign": Step("Sign as second signatory", [Role.AUTHORISER], [Status.UNSIGNED]),
    "verify": Step("The papers are in order", [Role.OPERATIONS], _SIGNED),
    "respond": Step("Sign as first signatory", INSTRUCTORS, _BEFORE_THE_OFFER, style="btn-outline-secondary"),
    "sign-response": Step("Sign as second signatory", [Role.AUTHORISER], _BEFORE_THE_OFFER),
    "consent": Step("Consent irrevocably", [Role.AUTHORISER], [Status.ANNOUNCED, Status.OFFERED]),
    "effect": Step("Transfer the contracts", [Role.OPERATIONS], _SIGNED),
    "cancel": Step(
        "Stop the transfer",
        [*INSTRUCTORS, Role.OPERATIONS],
        [Status.UNSIGNED, *_SIGNED],
        style="btn-outline-danger",
        reason_prompt="Reason to stop it, which both members will read",
    ),
}


def open_steps(transfer: Transfer, user: User) -> list[str]:
    """Return the verbs of the steps that a user may take on a transfer, whatever the time."""
    seen = TransferForReader(transfer, user)
    return [verb for verb, step in STEPS.items() if step.is_open_to(user, transfer.status) and _applies(verb, seen)]


def open_steps_at(transfer: Transfer, user: User, calendar: HouseCalendar, now: datetime) -> list[str]:
    """Return the verbs of the open steps, less those whose time is over or that cannot be taken today."""
    times = transfer.deadlines(calendar)
    is_in_time = {
        "sign": now <= times.form_by,
        "respond": now <= times.respond_by,
        "sign-response": now <= times.respond_by,
        "consent": now <= times.consent_by,
        "effect": calendar.is_clearing_day(calendars.local_date(now)),
    }
    return [verb for verb in open_steps(transfer, user) if is_in_time.get(verb, True)]


def _applies(verb: str, seen: TransferForReader) -> bool:
    """Return whether a step's further conditions, beyond role and status, are met."""
    transfer = seen.transfer
    match verb:
        case "sign":
            return workflows.is_second_person(seen.reader, [transfer.entered_by_id])
        case "verify":
            return transfer.is_to_verify
        case "respond":
            return seen.carries and not transfer.is_from_defaulter
        case "sign-response":
            response = seen.response
            if response is None or response.signed_at or transfer.is_from_defaulter:
                return False
            return workflows.is_second_person(seen.reader, [response.entered_by_id])
        case "consent":
            return seen.receives and takes_consent(transfer)
        case "effect":
            return transfer.is_to_carry_out
        case "cancel":
            return seen.receives and not is_bound_by_consent(transfer, seen.reader)
    raise KeyError(verb)


def takes_response(transfer: Transfer, now: datetime) -> bool:
    """Return whether the carrying member can still enter or sign a response. A defaulter has no say."""
    if transfer.status not in STEPS["respond"].statuses or transfer.is_from_defaulter:
        return False
    return now <= transfer.deadlines(SpecialDay.calendar()).respond_by


def takes_consent(transfer: Transfer) -> bool:
    """Return whether a transfer waits for the receiving member's consent. One with assets does once they are listed."""
    if transfer.with_assets and transfer.status != Status.OFFERED:
        return False
    return transfer.status in STEPS["consent"].statuses and not transfer.consented_at


def is_bound_by_consent(transfer: Transfer, user: User) -> bool:
    """Return whether the user's member has consented, after which only operations can stop the transfer."""
    return bool(transfer.consented_at and user.member_id)
