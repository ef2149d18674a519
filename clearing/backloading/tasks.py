from collections.abc import Callable
from datetime import datetime

from clearing.backloading import cycles, novating, weekly

STEPS: dict[str, Callable[[datetime], object]] = {
    "start_week": weekly.start,
    "match": weekly.match,
    "confirm_week": cycles.confirm,
    "confirm_day": cycles.confirm,
    "pre_register": novating.pre_register,
    "call_margin": novating.call_margin,
    "novate": novating.novate,
}


def step(*, step: str, day: str, now: datetime) -> None:
    STEPS[step](now)
