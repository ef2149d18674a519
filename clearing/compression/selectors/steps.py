"""Who may take which step on a compression run. The services, the run's page and Today all read this table."""

from collections.abc import Iterable

from clearing.compression.models import Query, Run
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

# Those who may order compression, or elect it for an account.
REQUESTERS = (*INSTRUCTORS, Role.OPERATIONS)

STEPS: dict[str, Step] = {
    "cancel": Step("Cancel order", REQUESTERS, [Run.Status.SCHEDULED], style="btn-outline-danger"),
    "query": Step("Open a query for operations", INSTRUCTORS, [Run.Status.DONE], style="btn-outline-danger"),
    "answer": Step("Answer and close", [Role.OPERATIONS], [Run.Status.DONE]),
}


def may_request(user: User) -> bool:
    """Return whether the user may order compression, or elect it for an account."""
    return user.role in REQUESTERS


def has_open_query(queries: Iterable[Query]) -> bool:
    """Return whether any of a run's queries is unanswered. A run has one such at most."""
    return any(query.answered_at is None for query in queries)


def open_steps(run: Run, queries: Iterable[Query], user: User) -> dict[str, Step]:
    """Return, by verb, the steps that the user may now take on a run that has these queries."""
    barred = "query" if has_open_query(queries) else "answer"
    return {verb: step for verb, step in STEPS.items() if verb != barred and step.is_open_to(user, run.status)}
