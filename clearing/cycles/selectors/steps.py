"""Who may take which step in a cycle, and when. The services, the cycle's page and Today all read this table."""

from dataclasses import dataclass

from django.urls import reverse

from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors import parts
from portal import jobs
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Action, Step

Kind = Cycle.Kind
Status = Cycle.Status

OPENERS = (*INSTRUCTORS, Role.OPERATIONS)
OPTIMISER_TASK = "clearing.cycles.tasks.optimise"


@dataclass(frozen=True, kw_only=True)
class CycleStep(Step):
    """A step of a cycle, with the words by which a refusal names it."""

    wording: str  # As in "To cancel it, it must be open".
    kind: str = ""  # If it is set, only a cycle of this kind has the step.
    is_upload: bool = False  # The page links to the upload of a cycle file, and has no button.


# In the order in which the page offers them.
STEPS: dict[str, CycleStep] = {
    "confirm": CycleStep("Confirm the proposal", [Role.OPERATIONS], [Status.MATCHED], wording="confirm the proposal"),
    "effect": CycleStep("Effect it now", [Role.OPERATIONS], [Status.ACCEPTED], wording="effect it now"),
    "optimise": CycleStep(
        "Run the optimiser", [Role.OPERATIONS], [Status.OPEN], wording="run the optimiser", kind=Kind.PROVIDER
    ),
    "propose": CycleStep(
        "Upload a provider's proposal",
        [Role.OPERATIONS],
        [Status.OPEN],
        style="btn-outline-secondary",
        wording="upload a provider's proposal",
        kind=Kind.PROVIDER,
        is_upload=True,
    ),
    "submit": CycleStep(
        "Upload your part", INSTRUCTORS, [Status.OPEN], wording="submit your own part", kind=Kind.MEMBER, is_upload=True
    ),
    "nominate": CycleStep(
        "Upload your nominations",
        INSTRUCTORS,
        [Status.OPEN],
        style="btn-outline-secondary",
        wording="nominate",
        kind=Kind.PROVIDER,
        is_upload=True,
    ),
    "withdraw": CycleStep(
        "Withdraw your nominations",
        INSTRUCTORS,
        [Status.OPEN],
        style="btn-outline-danger",
        wording="withdraw nominations",
        kind=Kind.PROVIDER,
    ),
    "call-margin": CycleStep(
        "Call margin",
        [Role.OPERATIONS, Role.RISK],
        [Status.PROPOSED, Status.ACCEPTED],
        style="btn-outline-secondary",
        wording="call margin",
    ),
    "accept": CycleStep("Accept irrevocably", [Role.AUTHORISER], [Status.PROPOSED], wording="answer a proposal"),
    "reject": CycleStep(
        "Reject",
        [Role.AUTHORISER],
        [Status.PROPOSED, Status.OPEN, Status.MATCHED],
        style="btn-outline-danger",
        wording="answer a proposal",
    ),
    "cancel": CycleStep(
        "Cancel the cycle",
        [Role.OPERATIONS],
        Cycle.UNDER_WAY,
        style="btn-outline-danger",
        reason_prompt="Reason, which the members will read",
        wording="cancel it",
    ),
}


def why_not_answer(cycle: Cycle, part: Part) -> str:
    """Return why the part's member can neither accept nor reject the cycle, or "" if it can."""
    if part.status == Part.Status.ACCEPTED:
        return "You have accepted it, and that is irrevocable."
    is_taking_nominations = cycle.kind == Kind.PROVIDER and cycle.status == Status.OPEN
    if part.status == Part.Status.UNTOUCHED or is_taking_nominations:
        return "It proposes nothing for you."
    return ""


def why_not_withdraw(part: Part) -> str:
    """Return why the part's member cannot withdraw its nominations, or "" if it can."""
    return "" if part.nominated else "You have nominated nothing in this cycle."


def open_steps(cycle: Cycle, part: Part | None, user: User) -> list[str]:
    """Return the verbs of the steps that the user may take now. `part` is the user's own, which staff do not have."""
    verbs = [
        verb for verb, step in STEPS.items() if step.is_open_to(user, cycle.status) and step.kind in ("", cycle.kind)
    ]
    barred = set()
    if part and why_not_answer(cycle, part):
        barred |= {"accept", "reject"}
    if part and why_not_withdraw(part):
        barred.add("withdraw")
    if part and verbs and not parts.signed_accounts().filter(pk=part.account_id).exists():
        barred |= {"submit", "nominate", "accept"}
    if "optimise" in verbs and not parts.has_enough_nominations(cycle):
        barred |= {"optimise", "propose"}
    if "call-margin" in verbs and not cycle.parts.filter(status=Part.Status.ACCEPTED).exists():
        barred.add("call-margin")
    return [verb for verb in verbs if verb not in barred]


def may_open(user: User) -> bool:
    """Return whether the user may open a cycle. A member must have signed the compression documentation."""
    if user.role not in OPENERS:
        return False
    return not user.member_id or parts.signed_accounts().filter(member=user.member_id).exists()


def is_optimising(cycle: Cycle) -> bool:
    """Return whether a run of the optimiser is queued or under way for the cycle."""
    return jobs.unfinished().filter(task=OPTIMISER_TASK, arguments__cycle_id=cycle.pk).exists()


def action(cycle: Cycle, verb: str) -> Action:
    """Return a step as the cycle's page offers it, with the address that takes it."""
    step = STEPS[verb]
    if step.is_upload:
        return Action(verb, step, reverse("upload-new", args=["cycle"]))
    return Action(verb, step, reverse("cycle-step", args=[cycle.pk, verb]))
