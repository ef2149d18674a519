from datetime import datetime

from django.urls import reverse

from clearing.cycles import closing, proposing
from portal import notices
from portal.errors import Refused
from portal.models import User
from portal.roles import Role


def compression_time(*, day: str, now: datetime) -> None:
    closing.at_compression_time(now)


def finish(*, cycle_id: int, now: datetime) -> None:
    closing.finish(cycle_id, now)


def optimise(*, cycle_id: int, actor_id: int, now: datetime) -> None:
    try:
        proposing.optimise(cycle_id=cycle_id, actor=User.objects.get(pk=actor_id), now=now)
    except Refused as refusal:
        text = f"The optimiser made no proposal for cycle {cycle_id}. {refusal.message}"
        notices.tell_staff(Role.OPERATIONS, text, link=reverse("cycle", args=[cycle_id]), at=now)
