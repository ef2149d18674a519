from datetime import datetime

from clearing.offsets.services import hedges, reversals


def compress(*, now: datetime, day: str = "") -> None:
    reversals.compress(now)


def lapse(*, day: str, now: datetime) -> None:
    hedges.lapse(now)
