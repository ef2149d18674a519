"""Which series are behind, and which live contracts that touches."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery

from clearing.market.models import Observation, Series
from clearing.market.rules import market_data
from clearing.products.models import Reference
from clearing.trades.models import Contract
from portal import access
from portal.models import User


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
    held = access.visible(Contract.objects.live().filter(terms__maturity_date__gt=today), reader)
    latest = {(kind, key): day for kind, key, day in series_with_latest().values_list("kind", "key", "latest")}
    names: dict[market_data.Name, str] = {}
    accounts = defaultdict(set)
    products = held.values_list(
        "account__code", "account__service__base_currency", "terms__product", "terms__underlying", "terms__currency"
    )
    for account, base_currency, *terms in products.distinct():
        # An exchange rate that the house has never had is for the readiness check to name.
        conversions = [
            each for each in market_data.conversions(*terms, into=base_currency) if market_data.key_of(*each) in latest
        ]
        for kind, name in (*market_data.needs(*terms), *conversions):
            names[market_data.key_of(kind, name)] = name
            accounts[market_data.key_of(kind, name)].add(account)
    _allow_for_credit_events(names, latest)
    found = []
    for key, name in sorted(names.items()):
        kind, _ = key
        due = market_data.due_date(kind, name, today)
        reached = market_data.latest_date(kind, name, latest)
        if reached is None or reached < due:
            found.append(Gap(kind, name, due, reached, sorted(accounts[key])))
    return found


def _allow_for_credit_events(needed: dict[market_data.Name, str], latest: dict[market_data.Name, date]) -> None:
    """Drop the need for a defaulted name's spreads, and let a successor count those of the name that it follows."""
    affected = Reference.objects.filter(Q(has_defaulted=True) | Q(follows__isnull=False))
    for reference in affected.select_related("follows").order_by("pk"):
        key = (market_data.SPREAD, reference.key)
        if reference.has_defaulted:
            needed.pop(key, None)
        inherited = latest.get((market_data.SPREAD, reference.follows.key)) if reference.follows else None
        if inherited:
            latest[key] = max(inherited, latest.get(key, inherited))
