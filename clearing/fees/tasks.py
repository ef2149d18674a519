from datetime import date, datetime

from clearing.fees.services import invoices


def invoice(*, day: str, now: datetime) -> None:
    invoices.issue_and_call(date.fromisoformat(day), now)
