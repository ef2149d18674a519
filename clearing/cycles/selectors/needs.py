"""What multilateral cycles ask of a user on Today."""

from collections.abc import Iterator
from datetime import datetime

from django.db.models import Q

from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors import steps
from portal import access
from portal.models import User
from portal.needs import Need

# By verb, what Today calls a step that a cycle waits for the house to take.
_OF_THE_HOUSE = {"confirm": "Confirm", "optimise": "Propose"}
# The same for a member, which is waited for only while its part has the given status.
_OF_A_MEMBER = {
    ("submit", Part.Status.INVITED): "Submit",
    ("nominate", Part.Status.INVITED): "Nominate",
    ("accept", Part.Status.SUBMITTED): "Answer",
}


def for_user(user: User, now: datetime) -> Iterator[Need]:
    """Yield a line for each cycle that waits for a step which the user may take."""
    return _for_member(user) if user.member_id else _for_staff(user)


def _for_staff(user: User) -> Iterator[Need]:
    for cycle in Cycle.objects.filter(status__in=Cycle.UNDER_WAY):
        for verb in steps.open_steps(cycle, None, user):
            if label := _OF_THE_HOUSE.get(verb):
                yield Need(label, str(cycle), cycle.get_absolute_url(), cycle.compression_at)


def _for_member(user: User) -> Iterator[Need]:
    awaited = Q()
    for verb, part_status in _OF_A_MEMBER:
        awaited |= Q(status=part_status, cycle__status__in=steps.STEPS[verb].statuses)
    for part in access.visible(Part.objects.filter(awaited).select_related("cycle"), user):
        cycle = part.cycle
        for verb in steps.open_steps(cycle, part, user):
            if label := _OF_A_MEMBER.get((verb, Part.Status(part.status))):
                text = f"Your part in {cycle.kind} cycle {cycle.pk}"
                yield Need(label, text, cycle.get_absolute_url(), cycle.compression_at)
