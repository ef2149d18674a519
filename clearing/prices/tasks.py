from datetime import date, datetime

from clearing.prices import contributing, crosses, fixing


def require(*, day: str, now: datetime) -> None:
    contributing.require(date.fromisoformat(day), now)


def fix(*, day: str, now: datetime) -> None:
    fixing.fix(date.fromisoformat(day), now)


def stand_in(*, day: str, now: datetime) -> None:
    fixing.stand_in(date.fromisoformat(day), now)


def complete(*, day: str, now: datetime) -> None:
    fixing.complete(now)


def miss_crosses(*, day: str, now: datetime) -> None:
    crosses.pass_deadline(now)
