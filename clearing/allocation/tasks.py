from datetime import datetime

from clearing.allocation.services import acceptance, suspension
from clearing.allocation.services import overdue as overdue_services


def overdue(*, member_id: int, day: str, now: datetime) -> None:
    suspension.lapse(member_id=member_id, now=now)
    acceptance.lapse(member_id=member_id, now=now)
    overdue_services.flag_overdue(member_id=member_id, now=now)
