"""Which series are behind, and which live contracts that touches."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery

from clearing.market.models import Observation, Series
from clearing.market.rules import market_data
from clearing.products.models import Reference, Terms
from clearing.trades.models import Contract
from portal import access
from portal.models import Service, User


@dataclass(frozen=True)
class Gap:
    """A series that some accounts' live contracts need, and that does not reach the day that it should."""

    kind: str
    name: str
    due: date
    latest: date | None
    accounts: list[str]

    @property
    def status(self) -> str:
        return "stale" if self.latest else "missing"


def series_with_latest() -> QuerySet[Any]:
    """Return every series, annotated with the day and the source of its newest figures."""
    newest = Observation.objects.filter(series=OuterRef("pk")).order_by("-date", "-id")[:1]
    return Series.objects.annotate(
        latest=Subquery(newest.values("date")),
        is_synthetic=Subquery(newest.values("is_synthetic")),
        carried_from=Subquery(newest.values("carried_from")),
    )


def status(kind: str, name: str, latest: date, today: date) -> str:
    """Return "stale" if a series lacks the figures that are due by today, and otherwise "current"."""
    return "stale" if latest < market_data.due_date(kind, name, today) else "current"


def gaps(reader: User, today: date) -> list[Gap]:
    """Return the series that the reader's live contracts need, and that the house lacks for the last close."""
    coverage = _Coverage(today)
    base_currencies = set(Service.objects.values_list("base_currency", flat=True))
    products = Terms.objects.filter(maturity_date__gt=today).values_list("product", "underlying", "currency")
    # Contracts are many, so only those on an underlying that may lack something are read.
    at_risk = {
        underlying
        for product, underlying, currency in products.order_by().distinct()
        if any(coverage.lacking(product, underlying, currency, into=each) for each in base_currencies)
    }
    live = Contract.objects.live().filter(terms__maturity_date__gt=today, terms__underlying__in=at_risk)
    held = access.visible(live, reader).values_list(
        "account__code", "account__service__base_currency", "terms__product", "terms__underlying", "terms__currency"
    )
    names: dict[market_data.Name, str] = {}
    accounts = defaultdict(set)
    for account, base_currency, product, underlying, currency in held.distinct():
        for kind, name in coverage.lacking(product, underlying, currency, into=base_currency):
            names[market_data.key_of(kind, name)] = name
            accounts[market_data.key_of(kind, name)].add(account)
    found = []
    for key, name in sorted(names.items()):
        kind, _ = key
        due = market_data.due_date(kind, name, today)
        found.append(Gap(kind, name, due, coverage.reached(kind, name), sorted(accounts[key])))
    return found


class _Coverage:
    """How far each series reaches. A defaulted name needs no spreads, and a successor counts its forerunner's."""

    def __init__(self, today: date) -> None:
        self.today = today
        self.latest = {(kind, key): day for kind, key, day in series_with_latest().values_list("kind", "key", "latest")}
        self.defaulted: set[market_data.Name] = set()
        self.is_behind = cache(self._is_behind)
        affected = Reference.objects.filter(Q(has_defaulted=True) | Q(follows__isnull=False))
        for reference in affected.select_related("follows").order_by("pk"):
            key = (market_data.SPREAD, reference.key)
            if reference.has_defaulted:
                self.defaulted.add(key)
            inherited = self.latest.get((market_data.SPREAD, reference.follows.key)) if reference.follows else None
            if inherited:
                self.latest[key] = max(inherited, self.latest.get(key, inherited))

    def reached(self, kind: str, name: str) -> date | None:
        return market_data.latest_date(kind, name, self.latest)

    def lacking(self, product: str, underlying: str, currency: str, *, into: str) -> list[market_data.Name]:
        """Return the series that are behind, of those that value a product and convert it into a currency."""
        needed = list(market_data.needs(product, underlying, currency))
        for conversion in market_data.conversions(product, underlying, currency, into=into):
            # An exchange rate that the house has never had is for the readiness check to name.
            if market_data.key_of(*conversion) in self.latest:
                needed.append(conversion)
        return [(kind, name) for kind, name in needed if self.is_behind(kind, name)]

    def _is_behind(self, kind: str, name: str) -> bool:
        if market_data.key_of(kind, name) in self.defaulted:
            return False
        reached = self.reached(kind, name)
        return reached is None or reached < market_data.due_date(kind, name, self.today)
