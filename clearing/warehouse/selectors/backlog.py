"""What is still outstanding with the trade warehouse."""

from dataclasses import dataclass

from django.db.models import Count

from clearing.warehouse.models import Difference, Message
from portal import access
from portal.models import User


@dataclass(frozen=True)
class Backlog:
    """The numbers of messages that are not yet acknowledged, and of open differences."""

    queued: int
    sent: int
    refused: int
    differences: int

    @property
    def to_send(self) -> int:
        """Return how many messages the next batch would take."""
        return self.queued + self.refused


def for_reader(reader: User) -> Backlog:
    """Return what is outstanding on the contracts that the reader may see."""
    outstanding = access.visible(Message.objects.filter(status__in=Message.OUTSTANDING), reader)
    counts = dict(outstanding.values_list("status").annotate(Count("pk")))
    return Backlog(
        queued=counts.get(Message.Status.QUEUED, 0),
        sent=counts.get(Message.Status.SENT, 0),
        refused=counts.get(Message.Status.REFUSED, 0),
        differences=access.visible(Difference.objects.filter(status=Difference.Status.OPEN), reader).count(),
    )
