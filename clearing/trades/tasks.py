from datetime import datetime

from clearing.trades import waiting


def expire(*, day: str, now: datetime) -> None:
    waiting.lapse(now=now)
