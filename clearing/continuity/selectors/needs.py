"""What continuity puts under "Needs you" on Today."""

from collections.abc import Iterator
from datetime import datetime

from clearing.continuity.models import Incident
from portal.models import User
from portal.needs import MOST_OF_A_KIND, Need
from portal.roles import Role


def unanswered_incidents(user: User, now: datetime) -> Iterator[Need]:
    """Yield the incidents that nobody has answered. Any of the staff may reply, but operations is asked to."""
    if user.role != Role.OPERATIONS:
        return
    unanswered = Incident.objects.filter(answered_at=None, resolved_at=None).select_related("member")
    for each in unanswered[:MOST_OF_A_KIND]:
        yield Need("Answer", f"{each}, at {each.member}", each.get_absolute_url(), title="Answer an incident")
