from datetime import datetime

from clearing.registration.services import waiting


def expire(*, day: str, now: datetime) -> None:
    """Reject, at the close, the trades that still wait for affirmation or take-up."""
    waiting.lapse(now=now)
