from datetime import date, datetime

from clearing.margin import runs, statements


def morning_run(*, day: str, now: datetime) -> None:
    runs.run_if_due(now)


def again(*, now: datetime) -> None:
    runs.run(now)


def statement(*, cause: str, day: str, now: datetime) -> None:
    statements.issue(cause, date.fromisoformat(day), now)
