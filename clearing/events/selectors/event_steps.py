"""Who may announce an event, and take each step on it afterwards."""

from clearing.events.models import Announcement, Pair
from portal.errors import Conflict
from portal.models import User
from portal.roles import Role
from portal.workflows import Step

Status = Announcement.Status
ANNOUNCERS = (Role.OPERATIONS,)
STEPS: dict[str, Step] = {
    "auction": Step("Record the auction", [Role.OPERATIONS], Announcement.UNDER_WAY),
    "estimate": Step("Change the estimate", [Role.OPERATIONS], Announcement.UNDER_WAY, "btn-outline-secondary"),
    "physical": Step("Settle physically", [Role.OPERATIONS], [Status.ANNOUNCED], "btn-outline-secondary"),
    "reverse": Step(
        "Reverse it",
        [Role.OPERATIONS],
        Announcement.UNDER_WAY,
        "btn-outline-danger",
        reason_prompt="Reason to reverse the announcement, which the members will read",
    ),
}


def obstacle(event: Announcement, verb: str) -> Conflict | None:
    """Return the error that says why nobody can take this step on the event as it stands, or None."""
    is_in_status = event.status in STEPS[verb].statuses
    if not is_in_status and not event.is_under_way:
        return Conflict("wrong_status", f"This event is {event.status} already.")
    if verb != "reverse" and not event.is_credit_event:
        return Conflict("no_credit_event", f"A {event.kind} is no credit event, and pays nothing.")
    if verb == "physical" and (event.is_restructuring or not is_in_status):
        return Conflict(
            "wrong_status", "This event has its pairs, or a day for them. Record each delivery on its pair."
        )
    if verb == "reverse" and event.pairs.filter(status__in=[Pair.Status.DELIVERED, Pair.Status.SETTLED]).exists():
        return Conflict("partly_settled", "Bonds have been delivered on some of its pairs, so it cannot be reversed.")
    return None


def open_steps(event: Announcement, user: User) -> list[str]:
    """Return the verb of each step that this user can take on the event."""
    return [verb for verb, step in STEPS.items() if step.is_open_to(user, event.status) and not obstacle(event, verb)]
