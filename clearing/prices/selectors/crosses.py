"""Reading cross trades."""

from django.db.models import QuerySet

from clearing.prices.models import Cross


def with_details() -> QuerySet[Cross]:
    """Return all cross trades, each with its product and its two members."""
    return Cross.objects.select_related("fixing__terms", "seller", "buyer")
