from datetime import UTC, date, datetime

from reports import services


def publish(*, slug: str, member_id: int, day: str, now: datetime, occasion: str = "") -> None:
    occasion = occasion or now.astimezone(UTC).isoformat()
    services.publish(slug=slug, member_id=member_id, day=date.fromisoformat(day), now=now, occasion=occasion)
