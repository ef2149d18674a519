"""Which series are behind, and which live contracts that touches."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery

from clearing.market import rules
from clearing.market.models import Observation, Series
from clearing.products.models import Reference
from clearing.trades.models import Contract
from portal import access
from portal.models import User


@dataclass(frozen=True)
class Gap:
    kind: str
    name: str
    due: date
    latest: date | None
    accounts: list[str]

    @property
    def status(self) -> str:
        return "stale" if self.latest else "missing"


def series_with_latest() -> QuerySet[Any]:
    newest = Observation.objects.filter(series=OuterRef("pk")).order_by("-date", "-id")[:1]
    return Series.objects.annotate(
        latest=Subquery(newest.values("date")),
        is_synthetic=Subquery(newest.values("is_synthetic")),
        carried_from=Subquery(newest.values("carried_from")),
    )


def status(kind: str, name: str, latest: date, today: date) -> str:
    return "stale" if latest < rules.due_date(kind, name, today) else "current"


def gaps(reader: User, today: date) -> list[Gap]:
    """What the reader's live contracts need, and the house lacks for the last close."""
    held = access.visible(Contract.objects.live().filter(terms__maturity_date__gt=today), reader)
    latest = {(kind, key): day for kind, key, day in series_with_latest().values_list("kind", "key", "latest")}
    names: dict[rules.Name, str] = {}
    accounts = defaultdict(set)
    for account, base_currency, *terms in held.values_list(
        "account__code", "account__service__base_currency", "terms__product", "terms__underlying", "terms__currency"
    ).distinct():
        # An exchange rate that the house has never had is for the readiness check to name.
        conversions = [each for each in rules.conversions(*terms, into=base_currency) if rules.key_of(*each) in latest]
        for kind, name in (*rules.needs(*terms), *conversions):
            names[rules.key_of(kind, name)] = name
            accounts[rules.key_of(kind, name)].add(account)
    for each in (
        Reference.objects.filter(Q(has_defaulted=True) | Q(follows__isnull=False))
        .select_related("follows")
        .order_by("pk")
    ):
        key = (rules.SPREAD, each.key)
        if each.has_defaulted:
            names.pop(key, None)
        if each.follows and (inherited := latest.get((rules.SPREAD, each.follows.key))):
            latest[key] = max(inherited, latest.get(key, inherited))
    needed = (
        Gap(
            key[0],
            name,
            rules.due_date(key[0], name, today),
            rules.latest_date(key[0], name, latest),
            sorted(accounts[key]),
        )
        for key, name in sorted(names.items())
    )
    return [gap for gap in needed if gap.latest is None or gap.latest < gap.due]
