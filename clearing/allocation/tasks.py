from datetime import datetime

from clearing.allocation import acceptance, orders, suspension


def overdue(*, member_id: int, day: str, now: datetime) -> None:
    suspension.lapse(member_id=member_id, now=now)
    acceptance.lapse(member_id=member_id, now=now)
    orders.flag_overdue(member_id=member_id, now=now)
