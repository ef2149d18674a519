"""Keeping the assets' prices and overnight rates, as each margin run hands them over."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from collateral.models import Asset


@dataclass(frozen=True)
class Quote:
    """An asset's price at one close."""

    close: date
    euro_price: Decimal
    price_pct: Decimal | None = None


def reprice(quotes: Mapping[str, Quote], overnight_pct: Mapping[str, Decimal]) -> None:
    """Save the assets' new prices and the currencies' overnight rates.

    An asset with no quote keeps its last price. With no overnight rate, a currency's interest waits.
    """
    assets = list(Asset.objects.all())
    for asset in assets:
        asset.overnight_pct = overnight_pct.get(asset.code)
        if quote := quotes.get(asset.code):
            asset.priced_on = quote.close
            asset.euro_price = quote.euro_price
            asset.price_pct = quote.price_pct
    Asset.objects.bulk_update(assets, ["overnight_pct", "priced_on", "euro_price", "price_pct"], batch_size=200)
