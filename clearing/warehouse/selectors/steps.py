"""Who may send messages to the warehouse, and who may report and resolve a difference."""

from clearing.warehouse.models import Difference, Message
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

# These exchange files with the warehouse.
OPERATORS = (Role.OPERATIONS,)
REPORTERS = INSTRUCTORS
# This step is taken on all the messages that are open to it, at once.
SEND = Step("Make a batch", OPERATORS, [Message.Status.QUEUED, Message.Status.REFUSED])
STEPS: dict[str, Step] = {
    "resolve": Step(
        "Resolve", OPERATORS, [Difference.Status.OPEN], reason_prompt="How it was resolved, which the member will read"
    ),
}


def open_steps(difference: Difference, user: User) -> list[str]:
    """Return the verbs of the steps that this user may take on a difference."""
    return [verb for verb, step in STEPS.items() if step.is_open_to(user, difference.status)]
