"""The assets that the house takes, with their haircuts as they are today."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal

from django.db.models import F, QuerySet

from collateral.models import Asset
from collateral.selectors.prices import Prices


@dataclass(frozen=True)
class AssetTerms:
    """An asset with its price, haircuts and eligibility on one day."""

    code: str
    name: str
    currency: str
    issuer: str
    group: str
    maturity_date: date | None
    price_pct: Decimal | None
    priced_on: date | None
    haircut_pct: Decimal | None
    fx_haircut_pct: Decimal
    counts_until: date | None
    status: str
    objection: str


COLUMNS = tuple(each.name for each in fields(AssetTerms))


def in_order() -> QuerySet[Asset]:
    """Return every asset: cash first, and then securities by issuer and maturity."""
    return Asset.objects.select_related("issuer__group").order_by(
        F("issuer__name").asc(nulls_first=True), "maturity_date", "code"
    )


def with_terms(chosen: Sequence[Asset], today: date) -> list[AssetTerms]:
    """Return the terms on which the house takes each of these assets today."""
    prices = Prices((each.code for each in chosen), today)
    return [
        AssetTerms(
            code=each.code,
            name=each.name,
            currency=each.currency,
            issuer=each.issuer.name if each.issuer else "",
            group=each.issuer.group.name if each.issuer else "",
            maturity_date=each.maturity_date,
            price_pct=each.price_pct,
            priced_on=each.priced_on,
            haircut_pct=prices.haircut_pct(each.code),
            fx_haircut_pct=prices.assets[each.currency].fx_haircut_pct,
            counts_until=each.counts_until,
            status=prices.status(each.code),
            objection=prices.objection(each.code),
        )
        for each in chosen
    ]
