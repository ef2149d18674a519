"""What has happened in the registers of agents and of default management groups."""

from django.db.models import QuerySet

from clearing.defaults.models import Agent, Appointment, Seat
from portal import access, audit
from portal.models import AuditEntry, User

MOST_ENTRIES = 20


def history(entries: list[Agent | Appointment | Seat], reader: User) -> QuerySet[AuditEntry]:
    """Return the latest changes to these entries that the reader may see, newest first."""
    changes = AuditEntry.objects.filter(subject__in=[audit.subject_of(each) for each in entries])
    changes = changes.select_related("actor__member", "actor__client", "member")
    return access.visible(changes, reader).order_by("-id")[:MOST_ENTRIES]
