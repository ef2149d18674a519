"""Who may take which step, from which status, on a notice and on a request for a suspension account."""

from datetime import datetime

from clearing.allocation.models import Allocation, Opening
from clearing.allocation.selectors import orders
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

# Those who may start each workflow.
SENDERS = (*INSTRUCTORS, Role.EXECUTOR, Role.OPERATIONS)
RETURN_REQUESTERS = (*INSTRUCTORS, Role.OPERATIONS)
OPENING_REQUESTERS = INSTRUCTORS
SPLIT_KEEPERS = INSTRUCTORS

# The steps on a notice or a return.
STEPS: dict[str, Step] = {
    "accept": Step("Accept", INSTRUCTORS, [Allocation.Status.WAITING]),
    "reject": Step(
        "Reject",
        SENDERS,
        [Allocation.Status.WAITING],
        style="btn-outline-danger",
        reason_prompt="Reason to reject or withdraw it",
    ),
}
# The steps on a request for a suspension account.
OPENING_STEPS: dict[str, Step] = {
    "open": Step("Open it", [Role.OPERATIONS], [Opening.Status.WAITING]),
    "refuse": Step(
        "Refuse",
        [Role.OPERATIONS],
        [Opening.Status.WAITING],
        style="btn-outline-danger",
        reason_prompt="Reason to refuse, which the member will read",
    ),
}


def open_steps(allocation: Allocation, user: User, now: datetime) -> list[str]:
    """Return the verbs of the steps that a user may take on a notice or a return. A member accepts only once."""
    if allocation.due_at and now >= allocation.due_at:
        return []
    verbs = [verb for verb, step in STEPS.items() if step.is_open_to(user, allocation.status)]
    is_awaited = any(end.member_id == user.member_id and not end.accepted_at for end in allocation.ends.all())
    may_accept = is_awaited and not orders.why_closed(allocation.contract.account.service_id, now)
    return [verb for verb in verbs if verb != "accept" or may_accept]


def open_steps_on_opening(opening: Opening, user: User) -> list[str]:
    """Return the verbs of the steps that a user may take on a request for a suspension account."""
    return [verb for verb, step in OPENING_STEPS.items() if step.is_open_to(user, opening.status)]
