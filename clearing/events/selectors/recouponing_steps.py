"""Who may answer a request to re-coupon."""

from clearing.events.models import Consent
from portal.models import User
from portal.roles import INSTRUCTORS
from portal.workflows import Step

STEPS: dict[str, Step] = {
    "accept": Step("Consent", INSTRUCTORS, [Consent.Status.WAITING], "btn-sm btn-primary"),
    "reject": Step("Refuse", INSTRUCTORS, [Consent.Status.WAITING], "btn-sm btn-outline-danger"),
}


def open_steps(consent: Consent, user: User) -> list[str]:
    """Return the verb of each answer that this user can give to the request."""
    return [verb for verb, step in STEPS.items() if step.is_open_to(user, consent.status)]
