from datetime import date, datetime

from clearing.continuity.services import mailed_orders


def process_mail(*, day: str, now: datetime) -> None:
    mailed_orders.process_due(date.fromisoformat(day), now)
