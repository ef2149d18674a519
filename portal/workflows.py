"""What the workflows share: a row of a table of steps, the buttons that it becomes, and the four-eyes rule.

Each workflow declares its own `STEPS`, by verb. Its service, its page and its lines on Today all read that table.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from django.urls import reverse

from portal.errors import Conflict
from portal.models import User
from portal.roles import Role


@dataclass(frozen=True)
class Step:
    """One thing that a user can do in a workflow: who may do it, from which statuses, and how a page offers it."""

    label: str
    roles: Sequence[Role]
    statuses: Sequence[str]
    style: str = "btn-primary"
    reason_prompt: str = ""  # If it is set, the page asks for a reason in these words.

    def is_open_to(self, user: User, status: str) -> bool:
        """Return whether this user's role may take the step from this status."""
        return user.role in self.roles and status in self.statuses


@dataclass(frozen=True)
class Action:
    """A step that a page offers, and the address that its form posts to."""

    verb: str
    step: Step
    url: str


def actions(steps: Mapping[str, Step], verbs: Iterable[str], route: str, *ids: object) -> list[Action]:
    """Return an action for each of these verbs. `route` names a URL that takes the ids and then the verb."""
    return [Action(verb, steps[verb], reverse(route, args=[*ids, verb])) for verb in verbs]


def is_second_person(actor: User, earlier_user_ids: Collection[int | None]) -> bool:
    """Return whether the actor is none of those who took the earlier steps."""
    return actor.pk not in earlier_user_ids


def require_second_person(actor: User, earlier_user_ids: Collection[int | None], refusal: str) -> None:
    """Refuse, in the given words, an actor who took one of the earlier steps. This is the four-eyes rule."""
    if not is_second_person(actor, earlier_user_ids):
        raise Conflict("four_eyes", refusal)
