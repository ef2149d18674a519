"""The three steps that instructions and settlement details share. `selectors.steps` says who may take each."""

from datetime import datetime
from functools import partial
from typing import TypeVar

from django.db.models import QuerySet

from collateral.models import Details, Instruction
from collateral.models.steps import Stepped
from collateral.selectors import steps
from portal import access, audit, notices, reasons, words, workflows
from portal.errors import Conflict
from portal.models import User
from portal.notices import Severity
from portal.roles import INSTRUCTORS, Role

T = TypeVar("T", Instruction, Details)
_LEADS_TO = {
    "authorise": Stepped.Status.AUTHORISED,
    "approve": Stepped.Status.SETTLED,
    "reject": Stepped.Status.REJECTED,
    "cancel": Stepped.Status.CANCELLED,
}
_FOUR_EYES_REFUSALS = {
    "authorise": "You entered this, so another authoriser must authorise it.",
    "approve": "You entered or authorised this, so somebody else must approve it.",
}


def take_step(verb: str, rows: QuerySet[T], pk: int, actor: User, now: datetime, reason: str = "") -> T:
    """Lock the row, check that the actor may take this step, and move it on without saving it."""
    thing = access.lock(rows, actor, pk=pk)
    step = steps.STEPS[verb]
    noun = "an instruction" if isinstance(thing, Instruction) else "settlement details"
    access.require(actor, step.roles, f"{verb} {noun}")
    if thing.status not in step.statuses:
        message = f"{thing} is {thing.status}. To {verb} it, it must be {words.listed(step.statuses)}."
        raise Conflict("wrong_status", message)
    if verb in _FOUR_EYES_REFUSALS:
        workflows.require_second_person(actor, steps.barred_user_ids(verb, thing), _FOUR_EYES_REFUSALS[verb])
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


def save_step(thing: T, actor: User, now: datetime) -> T:
    """Save the step that was just taken, audit it, and tell both the member and treasury."""
    thing.save()
    value = f", value {thing.value_date}" if isinstance(thing, Instruction) else ""
    text = f"{thing.get_status_display()}: {thing.summary}{value}. {thing.reason}".strip()
    link = thing.get_absolute_url()
    audit.record(
        f"{thing._meta.model_name}.{thing.status}", thing, text, actor=actor, members=[thing.member_id], at=now
    )
    tell = partial(notices.tell_member, thing.member_id, link=link, at=now, but=actor, by_email=True)
    if thing.status == Stepped.Status.ENTERED:
        by = f" by {words.moment(thing.deadline)}" if isinstance(thing, Instruction) else ""
        tell(f"{text} Authorise it{by}.", roles=[Role.AUTHORISER], severity=Severity.ACTION)
        tell(text, roles=[Role.INPUTTER])
    else:
        is_rejected = thing.status == Stepped.Status.REJECTED
        tell(text, roles=INSTRUCTORS, severity=Severity.ACTION if is_rejected else Severity.NEWS)
    # It reaches the house when it is authorised.
    if thing.authorised_by_id:
        text = f"A {thing.summary} awaits approval." if thing.is_open else text
        severity = Severity.ACTION if thing.is_open else Severity.NEWS
        notices.tell_staff(Role.TREASURY, text, link=link, at=now, but=actor, by_email=True, severity=severity)
    return thing
