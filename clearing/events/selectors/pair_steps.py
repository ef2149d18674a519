"""Who may take each step on a matched pair, and when."""

from collections.abc import Sequence
from datetime import datetime

from clearing.events.models import Pair
from portal.errors import Conflict
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

STEPS: dict[str, Step] = {
    "notice": Step("Give a credit event notice", [*INSTRUCTORS, Role.OPERATIONS], [Pair.Status.OPEN]),
    "deliver": Step("Record the delivery", [Role.OPERATIONS], [Pair.Status.OPEN]),
}


def roles_for(pair: Pair, verb: str) -> Sequence[Role]:
    """Return the roles that may take this step on this pair. Operations gives a notice only for the house's side."""
    roles = STEPS[verb].roles
    if verb == "notice":
        return [role for role in roles if role in pair.notifiers]
    return roles


def obstacle(pair: Pair, verb: str, now: datetime) -> Conflict | None:
    """Return the error that says why nobody can take this step on the pair now, or None."""
    event = pair.announcement
    if pair.status not in STEPS[verb].statuses or not event.is_under_way:
        return Conflict("wrong_status", f"{pair} is {pair.status}, and its event is {event.status}.")
    if verb == "notice" and not event.takes_notices(now):
        return Conflict("too_late", "This event takes no more credit event notices.")
    if verb == "deliver" and (event.takes_notices(now) or not pair.triggered):
        return Conflict(
            "nothing_to_deliver", "A delivery is of what was triggered, once the time for notices has ended."
        )
    return None


def open_steps(pair: Pair, user: User, now: datetime) -> list[str]:
    """Return the verb of each step that this user can take on the pair now."""
    verbs = [verb for verb in STEPS if user.role in roles_for(pair, verb) and not obstacle(pair, verb, now)]
    if "notice" in verbs and not pair.untriggered:
        verbs.remove("notice")
    return verbs
