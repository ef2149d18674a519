from datetime import date, datetime

from clearing.compression.services import orders
from clearing.compression.services.automatic import run_automatic


def automatic(*, member_id: int, day: str, now: datetime) -> None:
    run_automatic(member_id=member_id, day=date.fromisoformat(day), now=now)


def ad_hoc(*, member_id: int, service: str, day: str, now: datetime) -> None:
    orders.run_due(member_id=member_id, service=service, day=date.fromisoformat(day), now=now)
