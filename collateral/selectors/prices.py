"""What a unit of each asset counts for on a day."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.db.models import F, Q

from collateral.models import Asset
from collateral.rules.funds import ZERO, Limit, Lot
from portal import calendars, money, words


class Prices:
    """One day's prices and haircuts of the given assets, and of all cash."""

    def __init__(self, codes: Iterable[str], today: date) -> None:
        wanted = Asset.objects.filter(Q(code__any=set(codes)) | Q(code=F("currency")))
        self.today = today
        self.assets = wanted.select_related("issuer__group").prefetch_related("issuer__haircuts").in_bulk()

    def haircut_pct(self, code: str) -> Decimal | None:
        """Return the asset's haircut, by its issuer and remaining term, or None if it is in no band."""
        asset = self.assets[code]
        if asset.issuer is None or asset.maturity_date is None:
            return ZERO if asset.is_cash else None
        end = asset.maturity_date
        today = self.today
        years = end.year - today.year
        if (end.month, end.day) > (today.month, today.day):
            years += 1  # Part of a year counts as a whole one.
        return next((band.haircut_pct for band in asset.issuer.haircuts.all() if years <= band.up_to_years), None)

    def objection(self, code: str) -> str:
        """Return why a security counts for nothing today, or an empty string if it counts."""
        asset = self.assets[code]
        if asset.maturity_date and asset.maturity_date <= self.today:
            return f"It matured on {asset.maturity_date}."
        if asset.counts_until and asset.counts_until < self.today:
            return f"It has not been eligible since {asset.counts_until}."
        if self.haircut_pct(code) is None:
            return "It runs for longer than the house accepts from its issuer."
        if asset.is_cash or asset.euro_price:
            return ""
        if asset.currency != "EUR" and not self.assets[asset.currency].euro_price:
            return f"It has no price yet, as the house has no EUR/{asset.currency} exchange rate."
        return "It has no price yet."

    def status(self, code: str) -> str:
        """Return `eligible`, `ineligible`, or `stale` if its price is over two Business Days old."""
        asset = self.assets[code]
        if self.objection(code) or not asset.is_eligible:
            return "ineligible"
        is_fresh = (
            asset.priced_on and calendars.add_business_days(asset.priced_on, 2, (calendars.TARGET,)) >= self.today
        )
        return "eligible" if is_fresh or asset.code == "EUR" else "stale"

    def worth(self, code: str, currency: str) -> Decimal:
        """Return the market value of one unit in this currency. What has never had a price counts for nothing."""
        own = self.assets[code].euro_price
        other = self.assets[currency].euro_price
        if code == currency:
            return Decimal(1)
        return own / other if own and other else ZERO

    def why_unvalued(self, code: str, currency: str) -> str:
        """Say why the asset's worth in this currency is not known, or return an empty string if it is."""
        if self.worth(code, currency):
            return ""
        asset = self.assets[code]
        unpriced = [each for each in (asset.currency, currency) if each != "EUR" and not self.assets[each].euro_price]
        lacking = [f"EUR/{each} exchange rate" for each in dict.fromkeys(unpriced)]
        if not asset.is_cash and not lacking:
            if asset.euro_price is not None:
                return ""  # Its price is known, and is zero.
            lacking = ["price for it"]
        return (
            f"{code} cannot be valued in {currency}: the house has no {words.listed(lacking) or 'margin run'} yet. "
            "It counts for nothing until risk has uploaded the market data."
        )

    def lot(self, code: str, quantity: Decimal, currency: str) -> Lot:
        """Return a quantity of the asset as it counts, after haircuts, in an account with this currency."""
        asset = self.assets[code]
        unit = ZERO
        limit = None
        if not self.objection(code):
            fx_haircut = 0 if asset.currency == currency else self.assets[asset.currency].fx_haircut_pct
            unit = (
                self.worth(code, currency)
                * (1 - (self.haircut_pct(code) or ZERO) / 100)
                * (1 - Decimal(fx_haircut) / 100)
            )
        if asset.issuer and not asset.is_cash:
            group = asset.issuer.group
            limit = Limit(group.name, group.share_pct / 100, group.cap * self.worth("EUR", currency))
        return Lot(code, quantity, unit, limit)

    def in_euros(self, amounts: Iterable[tuple[str, Decimal]]) -> Decimal | None:
        """Return the market value of these amounts of assets together, or None if one cannot be valued."""
        held = [(code, amount) for code, amount in amounts if amount]
        if any(code not in self.assets or self.why_unvalued(code, "EUR") for code, _ in held):
            return None
        return money.rounded(sum((amount * self.worth(code, "EUR") for code, amount in held), ZERO), "EUR")

    def euro_rates(self, currencies: Iterable[str]) -> dict[str, Decimal]:
        """Return what a euro buys of each of these other currencies that has a rate."""
        return {code: rate for code in sorted(set(currencies) - {"EUR"}) if (rate := self.worth("EUR", code))}
