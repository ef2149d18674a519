from datetime import datetime

from clearing.porting import progress


def move_on(*, day: str, now: datetime) -> None:
    progress.queue_all(now)


def catch_up(*, transfer_id: int, now: datetime) -> None:
    progress.catch_up_one(transfer_id, now)
