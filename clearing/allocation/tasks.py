from datetime import datetime

from clearing.allocation import services


def overdue(*, member_id: int, day: str, now: datetime) -> None:
    services.flag_overdue(member_id=member_id, now=now)
