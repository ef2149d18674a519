from datetime import date, datetime

from clearing.compression import elections, orders


def automatic(*, member_id: int, day: str, now: datetime) -> None:
    elections.run_automatic(member_id=member_id, day=date.fromisoformat(day), now=now)


def ad_hoc(*, member_id: int, service: str, day: str, now: datetime) -> None:
    orders.run_due(member_id=member_id, service=service, day=date.fromisoformat(day), now=now)
