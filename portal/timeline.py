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
    """Return the steps with their states. Whatever was still ahead when the workflow ended is dropped."""
    passed = sum(at <= (ended_at or now) for at, _ in steps)
    return [Milestone(at, title, _state(place, passed, ended_at)) for place, (at, title) in enumerate(steps)]


def _state(place: int, passed: int, ended_at: datetime | None) -> str:
    if place < passed:
        return "done"
    if ended_at:
        return "dropped"
    return "next" if place == passed else "later"
