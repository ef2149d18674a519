"""Locking a cycle for a step. Every step starts here, so that two cannot cross."""

from collections.abc import Sequence

from clearing.cycles.models import Cycle
from clearing.cycles.selectors.steps import STEPS
from portal import access, locks, words
from portal.errors import Conflict
from portal.models import User
from portal.roles import Role


def lock_for_step(cycle_id: int, actor: User, verb: str) -> Cycle:
    """Lock and return the cycle, if the table of steps lets the actor take this one now."""
    step = STEPS[verb]
    return lock(cycle_id, actor, step.roles, step.wording, *step.statuses, kind=step.kind)


def lock(cycle_id: int, actor: User, roles: Sequence[Role], action: str, *expected: str, kind: str = "") -> Cycle:
    """Lock and return the cycle, refusing an actor without one of the roles, and another kind or status."""
    cycle = access.lock(Cycle.objects.all(), actor, pk=cycle_id)
    access.require(actor, roles, action)
    if kind and cycle.kind != kind:
        raise Conflict("wrong_kind", f"{cycle} is a {cycle.kind} cycle. Only in a {kind} cycle can you {action}.")
    if cycle.status not in expected:
        raise Conflict("wrong_status", f"{cycle} is {cycle.status}. To {action}, it must be {words.listed(expected)}.")
    return cycle


def lock_for_house(cycle_id: int) -> Cycle:
    """Lock and return the cycle for a job, which has no actor."""
    cycle = Cycle.objects.select_for_update(no_key=True).get(pk=cycle_id)
    locks.note_row(cycle)
    return cycle
