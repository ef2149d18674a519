from datetime import datetime

from clearing.defaults import fund


def size_funds(*, day: str, now: datetime) -> None:
    fund.size_monthly(now)
