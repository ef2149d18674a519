"""Who may take which step of an instruction or of a change of settlement details, and who may start other work."""

from dataclasses import replace

from collateral.models import Details, Instruction
from collateral.models.steps import Stepped
from portal import workflows
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Action, Step

Status = Stepped.Status
STEPS: dict[str, Step] = {
    "authorise": Step("Authorise", [Role.AUTHORISER], [Status.ENTERED], "px-3 btn-primary"),
    "approve": Step("Approve", [Role.TREASURY], [Status.AUTHORISED], "px-3 btn-primary"),
    "reject": Step(
        "Reject",
        [Role.TREASURY],
        Stepped.OPEN,
        "btn-outline-danger",
        reason_prompt="Reason to reject, which the member will read",
    ),
    "cancel": Step("Cancel it", INSTRUCTORS, Stepped.OPEN, "btn-outline-secondary"),
}
# The steps that move a thing forward. Today lists what waits for them, and a list's rows offer them.
FORWARD_VERBS = ("authorise", "approve")
_ROW_STEPS = {verb: replace(STEPS[verb], style="btn-sm btn-outline-primary") for verb in FORWARD_VERBS}
# Who may enter an instruction or settlement details, change the inventory, and stop a sandbox's bank.
ENTERING_ROLES = INSTRUCTORS
THRESHOLD_ROLES = (Role.AUTHORISER,)
# Who may make and download a payment file, and reconcile a statement.
BANK_ROLES = (Role.TREASURY,)


def barred_user_ids(verb: str, thing: Stepped) -> list[int | None]:
    """Return the users whom the four-eyes rule bars from this step, as they took an earlier one."""
    if verb == "authorise":
        return [thing.entered_by_id]
    if verb == "approve":
        return [thing.entered_by_id, thing.authorised_by_id]
    return []


def open_steps(thing: Stepped, user: User) -> list[str]:
    """Return the verb of each step that this user may take now."""
    return [
        verb
        for verb, step in STEPS.items()
        if step.is_open_to(user, thing.status) and workflows.is_second_person(user, barred_user_ids(verb, thing))
    ]


def page_actions(thing: Instruction | Details, user: User) -> list[Action]:
    """Return the steps that the thing's own page offers this user."""
    route = "instruction-step" if isinstance(thing, Instruction) else "details-step"
    return workflows.actions(STEPS, open_steps(thing, user), route, thing.pk)


def row_actions(instruction: Instruction, user: User) -> list[Action]:
    """Return the step that an instruction's row in a list offers this user, if there is one."""
    verbs = [verb for verb in open_steps(instruction, user) if verb in FORWARD_VERBS]
    return workflows.actions(_ROW_STEPS, verbs, "instruction-step", instruction.pk)


def bulk_verbs(user: User) -> list[str]:
    """Return the steps that a list offers for ticked instructions: none, unless the user can move them forward."""
    verbs = [verb for verb, step in STEPS.items() if user.role in step.roles]
    return verbs if any(verb in FORWARD_VERBS for verb in verbs) else []
