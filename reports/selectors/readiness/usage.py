"""Which services, products and currencies the house uses. Only those have to be ready."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet

from clearing.market.rules import market_data
from clearing.market.rules.market_data import CURVE, FIXING, FX, SPREAD, Name
from clearing.products.models import EligibleProduct, Terms
from clearing.products.rules import indices
from clearing.trades.models import Contract
from clearing.valuation.rules.market import EURO, Market
from portal.models import Account, Service
from portal.models.members import NO_CONTRACTS

_SERVICE_OF = {"IRS": "RATES", "OIS": "RATES", "CDS": "CDS", "NDF": "FX"}


@dataclass(frozen=True)
class Product:
    """An index in RATES, a currency in CDS or a pair in FX."""

    service: Service
    code: str

    @property
    def paid_in(self) -> str:
        if self.service.code == "RATES":
            return indices.named(self.code, "").currency
        return self.code if self.service.code == "CDS" else "USD"

    @property
    def series(self) -> list[Name]:
        """List what values and margins it, but for the spreads of a CDS, which depend on its reference."""
        product = {"RATES": "IRS", "CDS": "CDS", "FX": "NDF"}[self.service.code]
        needed = [each for each in market_data.needs(product, self.code, self.paid_in) if each[0] != SPREAD]
        # Price alignment interest is paid at the overnight rate.
        needed += [(FIXING, name) for kind, name in needed if kind == CURVE]
        if self.paid_in != self.service.base_currency:
            needed += euro_rates(self.paid_in, self.service.base_currency)
        return list(dict.fromkeys(needed))

    @property
    def simulated(self) -> list[Name]:
        """List the series whose past moves are margin's scenarios. For a CDS, only the spreads move."""
        if self.service.code == "CDS":
            return []
        return [(kind, name) for kind, name in self.series if kind == CURVE or (kind, name) == (FX, self.code)]

    def is_begun(self, market: Market) -> bool:
        """Tell whether risk has loaded any of its own curve or pair, which shows that the house means to clear it."""
        if self.service.code == "FX":
            return market.history(FX, self.code) is not None
        curves = [name for kind, name in self.series if kind == CURVE]
        own_curves = [self.code] if self.service.code == "RATES" else curves
        return any(market.history(CURVE, name) for name in own_curves)


def euro_rates(*currencies: str) -> list[Name]:
    """List the series that convert these currencies. Every conversion goes through the euro."""
    return [(FX, f"{EURO}/{currency}") for currency in currencies if currency != EURO]


@dataclass(frozen=True)
class Usage:
    """The services, products and references that the house uses."""

    services: list[Service]  # Those with an account that can take a trade, or with a live contract.
    products: list[Product]  # Those of these services that are held, or eligible and begun.
    idle: list[Product]  # Every other eligible product.
    references: list[str]  # Those that live CDS are written on.

    @property
    def currencies(self) -> set[str]:
        """Return the currencies that the house calls or pays."""
        return {each.base_currency for each in self.services} | {each.paid_in for each in self.products}


def current_usage(market: Market, today: date) -> Usage:
    """Return what the house uses today, going by its accounts, its live contracts and its market data."""
    all_services = Service.objects.in_bulk()
    live = Contract.objects.live().filter(terms=OuterRef("pk"))
    held_terms = Terms.objects.filter(Exists(live), maturity_date__gt=today)
    held = []
    references = set()
    for product, underlying, currency in held_terms.values_list("product", "underlying", "currency").distinct():
        held.append(Product(all_services[_SERVICE_OF[product]], currency if product == "CDS" else underlying))
        if product == "CDS":
            references.add(underlying)
    codes = set(trading_accounts().values_list("service", flat=True).order_by().distinct())
    codes |= {each.service.code for each in held}
    eligible = [Product(all_services[each.service_id], each.code) for each in EligibleProduct.objects.all()]
    begun = [each for each in eligible if each.service.code in codes and each.is_begun(market)]
    products = sorted({*held, *begun}, key=lambda each: (each.service.code, each.code))
    return Usage(
        services=[all_services[code] for code in sorted(codes)],
        products=products,
        idle=[each for each in eligible if each not in products],
        references=sorted(references),
    )


def trading_accounts() -> QuerySet[Account]:
    """Return the accounts that can take a trade."""
    return Account.objects.filter(is_open=True, member__is_active=True).exclude(kind__in=NO_CONTRACTS)
