"""Who may answer a consent request, and who may choose which requests are answered automatically."""

from clearing.takeup.models import Consent
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

STEPS: dict[str, Step] = {
    "accept": Step("Accept", INSTRUCTORS, [Consent.Status.WAITING]),
    "reject": Step("Reject", INSTRUCTORS, [Consent.Status.WAITING], style="btn-outline-danger"),
}
SETTERS = (Role.AUTHORISER,)


def open_steps(consent: Consent, user: User) -> dict[str, Step]:
    """Return, by verb, the steps that this user may take on a request that it can see."""
    return {verb: step for verb, step in STEPS.items() if step.is_open_to(user, consent.status)}


def may_answer(user: User) -> bool:
    """Return whether this user's role may take any of the steps."""
    return any(user.role in step.roles for step in STEPS.values())
