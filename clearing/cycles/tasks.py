from datetime import datetime

from clearing.cycles import closing, proposing
from portal.errors import Refused
from portal.models import User


def compression_time(*, day: str, now: datetime) -> None:
    closing.at_compression_time(now)


def finish(*, cycle_id: int, now: datetime) -> None:
    closing.finish(cycle_id, now)


def optimise(*, cycle_id: int, actor_id: int, now: datetime) -> None:
    try:
        proposing.optimise(cycle_id=cycle_id, actor=User.objects.get(pk=actor_id), now=now)
    except Refused as refusal:
        proposing.record_no_proposal(cycle_id, refusal, now=now)
