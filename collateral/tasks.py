from datetime import datetime

from collateral import calls


def pay_cash(*, day: str, now: datetime) -> None:
    calls.pay_as_banks_would(now)
