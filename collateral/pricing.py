"""What a unit of each asset counts for on a day."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import F, Q
from django.urls import reverse

from collateral import rules
from collateral.funds import ZERO, Limit, Lot
from collateral.models import Asset, Balance
from portal import audit, calendars, money, notices, words
from portal.roles import Role


@dataclass(frozen=True)
class Quote:
    close: date
    euro_price: Decimal
    price_pct: Decimal | None = None


def reprice(quotes: Mapping[str, Quote], overnight_pct: Mapping[str, Decimal]) -> None:
    """An asset with no quote keeps its last price. With no overnight rate, a currency's interest waits."""
    assets = list(Asset.objects.all())
    for asset in assets:
        asset.overnight_pct = overnight_pct.get(asset.code)
        if quote := quotes.get(asset.code):
            asset.priced_on = quote.close
            asset.euro_price = quote.euro_price
            asset.price_pct = quote.price_pct
    Asset.objects.bulk_update(assets, ["overnight_pct", "priced_on", "euro_price", "price_pct"], batch_size=200)


class Prices:
    """Of these assets, and of all cash."""

    def __init__(self, codes: Iterable[str], today: date) -> None:
        wanted = Asset.objects.filter(Q(code__any=set(codes)) | Q(code=F("currency")))
        self.today = today
        self.assets = wanted.select_related("issuer__group").prefetch_related("issuer__haircuts").in_bulk()

    def haircut_pct(self, code: str) -> Decimal | None:
        """By issuer and remaining term. None if it has no band."""
        asset = self.assets[code]
        if asset.issuer is None or asset.maturity_date is None:
            return ZERO if asset.is_cash else None
        end = asset.maturity_date
        today = self.today
        years = end.year - today.year + ((end.month, end.day) > (today.month, today.day))
        return next((band.haircut_pct for band in asset.issuer.haircuts.all() if years <= band.up_to_years), None)

    def objection(self, code: str) -> str:
        """Why a security counts for nothing today, if it does."""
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
        asset = self.assets[code]
        if self.objection(code) or not asset.is_eligible:
            return "ineligible"
        is_fresh = (
            asset.priced_on and calendars.add_business_days(asset.priced_on, 2, (calendars.TARGET,)) >= self.today
        )
        return "eligible" if is_fresh or asset.code == "EUR" else "stale"

    def worth(self, code: str, currency: str) -> Decimal:
        """Of one unit, at market. What has never had a price counts for nothing, and its pages say so."""
        own = self.assets[code].euro_price
        other = self.assets[currency].euro_price
        return Decimal(1) if code == currency else own / other if own and other else ZERO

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


@transaction.atomic
def give_notice(today: date, now: datetime) -> None:
    """Tell the holders of each security that will soon stop counting."""
    horizon = calendars.add_business_days(today, rules.NOTICE_DAYS, (calendars.TARGET,))
    securities = Asset.objects.exclude(code=F("currency"))
    securities.filter(Q(eligible_until=None) | Q(eligible_until__gt=horizon), is_eligible=False).update(
        eligible_until=horizon
    )
    for asset in securities.filter(Q(eligible_until__lte=horizon) | Q(maturity_date__lte=horizon + calendars.ONE_DAY)):
        if (last_day := asset.counts_until) and asset.warned_of != last_day:
            Asset.objects.filter(pk=asset.pk).update(warned_of=last_day)
            for held in Balance.objects.filter(asset=asset, amount__gt=0).select_related("account"):
                text = (
                    f"{money.show(held.amount, asset.code)} ({asset.name}) in {held.account} stops counting after "
                    f"{words.day(last_day)}. Substitute it before then."
                )
                link = f"{reverse('instruction-new')}?type=substitution&account={held.account}&asset={asset}"
                audit.record("asset.notice", asset, text, actor=None, members=[held.account.member_id], at=now)
                notices.tell_member(held.account.member_id, text, link=link, at=now, by_email=True)
                notices.tell_staff(Role.TREASURY, text, link=f"{reverse('balances')}?asset={asset}", at=now)
