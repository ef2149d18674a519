from datetime import datetime

from clearing.porting.services import progress


def move_on(*, day: str, now: datetime) -> None:
    progress.queue_all(now)


def catch_up(*, transfer_id: int, now: datetime) -> None:
    progress.lock_and_catch_up(transfer_id, now)
