from datetime import datetime

from clearing.trades import affirmation


def expire(*, day: str, now: datetime) -> None:
    affirmation.lapse(now=now)
