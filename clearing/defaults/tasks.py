from datetime import datetime

from clearing.defaults.services import fund


def size_funds(*, day: str, now: datetime) -> None:
    fund.size_monthly(now)
