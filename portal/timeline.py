"""A workflow's steps, as its page and the API show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Milestone:
    at: datetime
    title: str
    state: str  # done, next, later or dropped.


@dataclass(frozen=True)
class Stage:
    """One stage of a job's guided path: what it is, who is waited for, and by when."""

    title: str
    state: str  # done, next, later, dropped or failed.
    who: str = ""  # Who took it or is waited for, as in "alp.input" or "Treasury".
    at: datetime | None = None  # When it was done, or else its deadline.


def path(titles: Sequence[str], reached: int, *, who: str = "", by: datetime | None = None) -> list[Stage]:
    """Return a guided path whose first `reached` stages are done. The next one waits for `who`, until `by`."""
    done = [Stage(title, "done") for title in titles[:reached]]
    current = [Stage(title, "next", who, by) for title in titles[reached : reached + 1]]
    later = [Stage(title, "later") for title in titles[reached + 1 :]]
    return [*done, *current, *later]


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
