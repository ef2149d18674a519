from datetime import date, datetime

from clearing.prices.services import crosses
from clearing.prices.services import fixing as fixing_services
from clearing.prices.services import quotes as quote_services


def require(*, day: str, now: datetime) -> None:
    quote_services.issue_requirements(date.fromisoformat(day), now)


def fix(*, day: str, now: datetime) -> None:
    fixing_services.fix_prices(date.fromisoformat(day), now)


def stand_in(*, day: str, now: datetime) -> None:
    fixing_services.use_composites(date.fromisoformat(day), now)


def complete(*, day: str, now: datetime) -> None:
    fixing_services.complete_composites(now)


def miss_crosses(*, day: str, now: datetime) -> None:
    crosses.mark_missed(now)
