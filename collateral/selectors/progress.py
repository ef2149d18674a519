"""Where an instruction, settlement details, a call or a correction stands: who is waited for, and by when."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from django.db.models import Q

from collateral.models import Call, Correction, Details, Instruction
from collateral.models.steps import Stepped
from collateral.selectors import steps
from portal import access, audit, words
from portal.models import User
from portal.roles import Role
from portal.timeline import Stage

Status = Stepped.Status
ENTER = "Enter"
AUTHORISE = "Authorise"
APPROVE = "Treasury approves"
SETTLED = "Settled"
IN_FORCE = "In force"
MOST_NAMED = 3


class Approvers:
    """The active authorisers of some members, and treasury's users, as far as one reader may know of them."""

    def __init__(self, member_ids: Iterable[int | None], reader: User) -> None:
        may_approve = Q(role=Role.AUTHORISER, member__in=set(member_ids)) | Q(role=Role.TREASURY)
        self.reader = reader
        self.users = list(access.visible(User.objects.filter(may_approve, is_active=True), reader).order_by("username"))

    def authorisers(self, member_id: int | None, entered_by_id: int) -> str:
        """Name those who may authorise what this user entered. It is empty if the member has nobody who may."""
        own = (each for each in self.users if each.role == Role.AUTHORISER and each.member_id == member_id)
        return self._named(each for each in own if each.pk != entered_by_id)

    def awaited(self, thing: Instruction | Details) -> str:
        """Name those who may take an open thing's next step. A member knows treasury only as that."""
        if thing.status == Status.ENTERED:
            return self.authorisers(thing.member_id, thing.entered_by_id) or "a second authoriser"
        barred = steps.barred_user_ids("approve", thing)
        treasury = (each for each in self.users if each.role == Role.TREASURY and each.pk not in barred)
        return self._named(treasury) or "treasury"

    def _named(self, users: Iterable[User]) -> str:
        reader_first = sorted(users, key=lambda user: user != self.reader)
        return words.listed(("you" if user == self.reader else user.username for user in reader_first), most=MOST_NAMED)


def stages_to_come(reader: User, last: str = SETTLED) -> list[Stage]:
    """Return the path of something that the reader is about to enter."""
    authorisers = Approvers([reader.member_id], reader).authorisers(reader.member_id, reader.pk)
    return [
        Stage(ENTER, "next", "you"),
        Stage(AUTHORISE, "later", f"by {authorisers}" if authorisers else "there is no second authoriser yet"),
        Stage(APPROVE, "later"),
        Stage(last, "later"),
    ]


def stages(thing: Instruction | Details, reader: User) -> list[Stage]:
    """Return the path of an instruction or a change of settlement details, as this reader may know it."""
    if isinstance(thing, Instruction):
        deadline = thing.deadline
        last = Stage(SETTLED, "later", f"for value {words.day(thing.value_date)}")
    else:
        deadline = None
        last = Stage(IN_FORCE, "later")
    taken = [_taken(ENTER, thing.entered_by, thing.entered_at, reader)]
    if thing.authorised_by:
        taken.append(_taken(AUTHORISE, thing.authorised_by, thing.authorised_at, reader))
    if thing.status == Status.SETTLED:
        return [*taken, _taken(APPROVE, thing.closed_by, thing.closed_at, reader), replace(last, state="done")]
    title, *later = (ENTER, AUTHORISE, APPROVE)[len(taken) :]
    if not thing.is_open:
        ending = replace(_taken(thing.get_status_display(), thing.closed_by, thing.closed_at, reader), state="failed")
        return [*taken, ending, *(Stage(each, "dropped") for each in (*later, last.title))]
    current = Stage(title, "next", Approvers([thing.member_id], reader).awaited(thing), deadline)
    return [*taken, current, *(Stage(each, "later") for each in later), last]


def _taken(title: str, user: User | None, at: datetime | None, reader: User) -> Stage:
    return Stage(title, "done", f"by {audit.actor_name(user, reader)}", at)


def call_stages(call: Call) -> list[Stage]:
    """Return the path of a call, from its issue to its payment or to whatever else closed it."""
    issued = Stage("Called", "done", call.get_round_display(), call.issued_at)
    if call.status != Call.Status.DUE:
        return [issued, Stage(call.get_status_display(), "done", at=call.closed_at)]
    confirmation = Stage("Treasury confirms", "later")
    if call.amount < 0:
        return [issued, Stage("The house pays", "next", "treasury", call.due_at)]
    return [issued, Stage("Pay", "next", call.account.member.code, call.due_at), confirmation]


def correction_stages(correction: Correction) -> list[Stage]:
    """Return the path of a manual correction, which only staff see."""
    entered = Stage(ENTER, "done", f"by {correction.entered_by}")
    if correction.status == Correction.Status.ENTERED:
        return [entered, Stage("Post", "next", "somebody else in treasury or operations")]
    state = "done" if correction.status == Correction.Status.POSTED else "failed"
    return [entered, Stage(correction.get_status_display(), state, f"by {correction.closed_by}", correction.closed_at)]
