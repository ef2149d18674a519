from collections.abc import Callable
from datetime import datetime

from clearing.backloading.services import cycles, weekly
from clearing.backloading.services import novation as novation_services

STEPS: dict[str, Callable[[datetime], object]] = {
    "start_week": weekly.start,
    "match": weekly.match,
    "confirm_week": cycles.confirm,
    "confirm_day": cycles.confirm,
    "pre_register": novation_services.pre_register,
    "call_margin": novation_services.call_margin,
    "novate": novation_services.novate,
}


def step(*, step: str, day: str, now: datetime) -> None:
    STEPS[step](now)
