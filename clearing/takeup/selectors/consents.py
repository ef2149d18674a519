"""Reading consent requests."""

from collections.abc import Iterable

from django.db.models import QuerySet

from clearing.takeup.models import Consent


def for_display() -> QuerySet[Consent]:
    """Return every member's consent requests, with what a list shows of each."""
    return Consent.objects.select_related("account__client", "answered_by", "trade__terms")


def trades_still_waiting(trade_ids: Iterable[int]) -> set[int]:
    """Return the ids of those of these trades that have an unanswered request."""
    unanswered = Consent.objects.filter(trade__in=trade_ids, status=Consent.Status.WAITING)
    return set(unanswered.values_list("trade", flat=True))
