"""Who may take which step of a manual correction."""

from collateral.models import Correction
from portal import workflows
from portal.models import User
from portal.roles import Role
from portal.workflows import Step

CORRECTORS = (Role.TREASURY, Role.OPERATIONS)
STEPS: dict[str, Step] = {
    "approve": Step("Post it", CORRECTORS, [Correction.Status.ENTERED], "btn-sm btn-primary"),
    "reject": Step("Reject", CORRECTORS, [Correction.Status.ENTERED], "btn-sm btn-outline-danger"),
}


def barred_user_ids(verb: str, correction: Correction) -> list[int]:
    """Return the users whom the four-eyes rule bars from this step. Whoever entered it may still reject it."""
    return [correction.entered_by_id] if verb == "approve" else []


def open_steps(correction: Correction, user: User) -> list[str]:
    """Return the verb of each step that this user may take now."""
    return [
        verb
        for verb, step in STEPS.items()
        if step.is_open_to(user, correction.status)
        and workflows.is_second_person(user, barred_user_ids(verb, correction))
    ]
