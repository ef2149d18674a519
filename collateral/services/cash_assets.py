"""Adding a currency when the house first has to pay or call it."""

from collateral.models import Asset


def get_or_add(currency: str) -> Asset:
    """Return a currency's cash asset. A new one is added as ineligible, since contracts may still pay in it."""
    asset = Asset.cash_in(currency)
    if asset._state.adding:
        Asset.objects.bulk_create([asset], ignore_conflicts=True)  # Another process may be adding it too.
    return asset
