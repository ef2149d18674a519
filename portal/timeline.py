"""A workflow's steps, as its page and the API show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Milestone:
    at: datetime
    title: str
    state: str  # done, next, later or dropped.


def milestones(
    steps: Sequence[tuple[datetime, str]], now: datetime, ended_at: datetime | None = None
) -> list[Milestone]:
    """Whatever was still ahead when the workflow ended is dropped."""
    passed = sum(at <= (ended_at or now) for at, _ in steps)
    ahead = ["dropped"] * len(steps) if ended_at else ["next", *["later"] * len(steps)]
    return [Milestone(*step, state) for step, state in zip(steps, ["done"] * passed + ahead, strict=False)]
