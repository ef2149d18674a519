"""The three steps that instructions and settlement details share."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

from django.db.models import QuerySet

from collateral.models import Details, Instruction
from collateral.models.steps import Stepped
from portal import access, audit, notices, reasons, words
from portal.errors import Conflict
from portal.models import User
from portal.roles import INSTRUCTORS, Role

T = TypeVar("T", Instruction, Details)
Status = Stepped.Status

# Who may take each step, and from which statuses.
STEPS: dict[str, tuple[Sequence[Role], Sequence[Stepped.Status]]] = {
    "authorise": ([Role.AUTHORISER], [Status.ENTERED]),
    "approve": ([Role.TREASURY], [Status.AUTHORISED]),
    "reject": ([Role.TREASURY], Stepped.OPEN),
    "cancel": (INSTRUCTORS, Stepped.OPEN),
}
_LEADS_TO = {
    "authorise": Status.AUTHORISED,
    "approve": Status.SETTLED,
    "reject": Status.REJECTED,
    "cancel": Status.CANCELLED,
}


def take(verb: str, rows: QuerySet[T], pk: int, actor: User, now: datetime, reason: str = "") -> T:
    """Lock the row, and move it on without saving it."""
    thing = access.lock(rows, actor, pk=pk)
    (roles, expected) = STEPS[verb]
    access.require(
        actor, roles, f"{verb} {'an instruction' if isinstance(thing, Instruction) else 'settlement details'}"
    )
    if thing.status not in expected:
        raise Conflict("wrong_status", f"{thing} is {thing.status}. To {verb} it, it must be {words.listed(expected)}.")
    if verb == "authorise" and thing.entered_by_id == actor.pk:
        raise Conflict("four_eyes", "You entered this, so another authoriser must authorise it.")
    if verb == "approve" and actor.pk in (thing.entered_by_id, thing.authorised_by_id):
        raise Conflict("four_eyes", "You entered or authorised this, so somebody else must approve it.")
    if verb == "reject":
        thing.reason = reasons.checked(reason, "the member")
    thing.status = _LEADS_TO[verb]
    if verb == "authorise":
        thing.authorised_by = actor
        thing.authorised_at = now
    else:
        thing.closed_by = actor
        thing.closed_at = now
    return thing


def save(thing: T, actor: User, now: datetime) -> T:
    """Keep the step that was just taken, audit it, and tell both sides."""
    thing.save()
    value = f", value {thing.value_date}" if isinstance(thing, Instruction) else ""
    text = f"{thing.get_status_display()}: {thing.summary}{value}. {thing.reason}".strip()
    link = thing.get_absolute_url()
    audit.record(
        f"{thing._meta.model_name}.{thing.status}", thing, text, actor=actor, members=[thing.member_id], at=now
    )
    notices.tell_member(thing.member_id, text, link=link, at=now, roles=INSTRUCTORS, but=actor, by_email=True)
    # It reaches the house when it is authorised.
    if thing.authorised_by_id:
        text = f"A {thing.summary} awaits approval." if thing.is_open else text
        notices.tell_staff(Role.TREASURY, text, link=link, at=now, but=actor, by_email=True)
    return thing
