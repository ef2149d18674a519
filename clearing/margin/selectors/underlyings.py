"""What the what-if page suggests as the underlying of a trade."""

from clearing.market.models import Series
from clearing.market.rules import market_data
from clearing.products.models import EligibleProduct


def names() -> list[str]:
    """Return the eligible indices and currency pairs, and then each CDS reference that has spreads."""
    listed = EligibleProduct.objects.exclude(service="CDS").values_list("code", flat=True)
    return [*listed, *Series.objects.filter(kind=market_data.SPREAD).order_by("name").values_list("name", flat=True)]
