from datetime import date, datetime

from clearing.fees import invoicing


def invoice(*, day: str, now: datetime) -> None:
    invoicing.issue_and_call(date.fromisoformat(day), now)
