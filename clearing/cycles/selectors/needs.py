"""What multilateral cycles ask of a user on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q

from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors import parts, steps
from portal import access
from portal.models import User
from portal.needs import Need

# By verb, the status that a member's part has while the cycle waits for that step.
_AWAITED_WHILE = {"submit": Part.Status.INVITED, "nominate": Part.Status.INVITED, "accept": Part.Status.SUBMITTED}


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield a line for each cycle that waits for a step which the user may take."""
    return _for_member(user) if user.member_id else _for_staff(user)


def _for_staff(user: User) -> Iterator[Need]:
    if user.role not in steps.STEPS["confirm"].roles:
        return
    for cycle in Cycle.objects.filter(status__in=[Cycle.Status.OPEN, Cycle.Status.MATCHED]):
        verbs = steps.open_steps(cycle, None, user)
        if "confirm" in verbs:
            yield _need(cycle, "Confirm", f"Confirm {cycle.name}", "The members' parts match")
        if "optimise" in verbs:
            yield _need(cycle, "Propose", f"Make a proposal for {cycle.name}", "Two or more members have nominated")


def _for_member(user: User) -> Iterator[Need]:
    awaited = Q()
    for verb, part_status in _AWAITED_WHILE.items():
        awaited |= Q(status=part_status, cycle__status__in=steps.STEPS[verb].statuses)
    for part in access.visible(Part.objects.filter(awaited).select_related("cycle").defer("ends"), user):
        cycle = part.cycle
        verbs = [verb for verb in steps.open_steps(cycle, part, user) if _AWAITED_WHILE.get(verb) == part.status]
        if "submit" in verbs:
            text = "The cycle waits for every member's file"
            yield _need(cycle, "Submit", f"Upload your part of {cycle.name}", text)
        if "nominate" in verbs and (eligible := parts.count_eligible(part, cycle.day)):
            yield _need(cycle, "Nominate", f"Nominate for {cycle.name}", parts.eligible_in_words(eligible))
        if "accept" in verbs:
            text = f"Your part: {part.effect['ended']:,} to end, {part.effect['registered']:,} to register"
            yield _need(cycle, "Answer", f"Accept or reject {cycle.name}", text)


def _need(cycle: Cycle, action: str, title: str, text: str) -> Need:
    return Need(action, text, cycle.get_absolute_url(), cycle.compression_at, title=title)
