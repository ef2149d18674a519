from datetime import date, datetime

from clearing.margin.services import runs, statements


def morning_run(*, day: str, now: datetime) -> None:
    """Make the day's margin run, unless it has been made."""
    runs.run_if_due(now)


def again(*, now: datetime) -> None:
    """Run margin again, on the market data and parameters as they now are."""
    runs.run(now)


def statement(*, cause: str, day: str, now: datetime) -> None:
    """Issue a call or a reporting update."""
    statements.issue(cause, date.fromisoformat(day), now)
