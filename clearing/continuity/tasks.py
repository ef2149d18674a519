from datetime import date, datetime

from clearing.continuity import incidents


def process_mail(*, day: str, now: datetime) -> None:
    incidents.process_mail(date.fromisoformat(day), now)
