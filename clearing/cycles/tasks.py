from datetime import datetime

from clearing.cycles.services import closing, proposals
from portal.errors import Refused
from portal.models import User


def compression_time(*, day: str, now: datetime) -> None:
    closing.queue_due_cycles(now)


def finish(*, cycle_id: int, now: datetime) -> None:
    closing.finish(cycle_id, now)


def optimise(*, cycle_id: int, actor_id: int, now: datetime) -> None:
    try:
        proposals.optimise(cycle_id=cycle_id, actor=User.objects.get(pk=actor_id), now=now)
    except Refused as refusal:
        proposals.record_no_proposal(cycle_id, refusal, now=now)
