"""Who may take which step of an incident, a clearing notice or an e-mailed order, and who may start each."""

from clearing.continuity.models import Circular, Incident
from portal import workflows
from portal.models import User
from portal.roles import INSTRUCTORS, MEMBERS, STAFF, Role
from portal.workflows import Action, Step

# Who may extend a deadline, and enter an order that came by e-mail.
OPERATIONS = (Role.OPERATIONS,)
REPORTING_ROLES = (*MEMBERS, Role.OPERATIONS)
PUBLISHING_ROLES = STAFF
_UNRESOLVED = ("open", "answered")
INCIDENT_STEPS: dict[str, Step] = {
    "reply": Step("Reply", STAFF, _UNRESOLVED, reason_prompt="A reply, which the member reads"),
    "resolve": Step("It is resolved", REPORTING_ROLES, _UNRESOLVED),
}
CIRCULAR_STEPS: dict[str, Step] = {"resolve": Step("It is resolved", PUBLISHING_ROLES, ["banner"])}
MAIL_STEPS: dict[str, Step] = {
    "withdraw": Step("Withdraw one that waits", (*INSTRUCTORS, Role.OPERATIONS), ["waiting"])
}


def incident_actions(incident: Incident, user: User) -> list[Action]:
    """Return the steps that an incident's page offers this user."""
    verbs = [verb for verb, step in INCIDENT_STEPS.items() if step.is_open_to(user, incident.status)]
    return workflows.actions(INCIDENT_STEPS, verbs, "incident-step", incident.pk)


def circular_actions(circular: Circular, user: User) -> list[Action]:
    """Return the steps that a clearing notice's page offers this user."""
    verbs = [verb for verb, step in CIRCULAR_STEPS.items() if step.is_open_to(user, circular.status)]
    return workflows.actions(CIRCULAR_STEPS, verbs, "circular-step", circular.pk)
