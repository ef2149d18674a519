"""Positions, and what some of them come to together."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Count, F, FloatField, Max, Q, QuerySet, Sum
from django.db.models.functions import Cast

from clearing.trades.models import NetPosition, UnitValue
from clearing.trades.rules.grids import Bucket
from clearing.trades.selectors import values
from clearing.trades.selectors.values import UNIT

EURO = "EUR"
# A position's columns, from contracts that each have a `sign` and are joined to their `terms`.
SUMS = """
    account_id, terms_id, sum(sign), sum(sign * position), sum(sign * abs(position)),
    sum(sign * CASE WHEN terms.product = 'NDF' AND right(terms.underlying, 3) = terms.currency
                    THEN round(position / rate, 18) ELSE position * rate END)
"""


@dataclass(frozen=True)
class Summary:
    """What some positions come to, in one currency. A figure that none of them has is None."""

    positions: int
    contracts: int
    day: date | None
    currency: str
    rates: dict[str, float]  # What a unit of each other currency counts for.
    npv: Decimal | None
    dv01: Decimal | None
    cs01: Decimal | None
    unvalued: int  # How many positions the figures leave out.
    failures: list[str]
    estimates: list[str]
    buckets: dict[str, list[Bucket]]  # By measure.


@dataclass(frozen=True)
class Counts:
    """How many positions and contracts there are, how many of the contracts have no value, and the day of the rest."""

    positions: int
    contracts: int
    unvalued: int
    day: date | None


def count(positions: QuerySet[NetPosition]) -> Counts:
    """Return the counts of these positions, from one query that values nothing."""
    found = positions.aggregate(
        count=Count("pk"),
        live=Sum("contracts", default=0),
        unvalued=Sum("contracts", filter=Q(terms__unit_value__per_notional=None), default=0),
        day=Max(f"{UNIT}__day"),
    )
    return Counts(found["count"], int(found["live"]), int(found["unvalued"]), found["day"])


def contract_totals(positions: QuerySet[NetPosition]) -> dict[str, dict[str, Decimal]]:
    """Return the `notional` and the `npv` of all these positions' contracts, each by currency."""
    rows: QuerySet[Any] = values.with_npv_and_risk(positions).order_by()
    notionals = rows.values_list("terms__currency").annotate(total=Sum("gross"))
    npvs = rows.values_list("npv_currency").annotate(total=Sum("npv"))
    return {"notional": dict(notionals), "npv": {currency: npv for currency, npv in npvs if npv is not None}}


def valued() -> QuerySet[NetPosition]:
    """Return every member's positions with their figures, for a list."""
    positions = NetPosition.objects.select_related("account").prefetch_related("terms")
    return values.with_npv_and_risk(positions).annotate(
        valued_on=F(f"{UNIT}__day"), failure=F(f"{UNIT}__failure"), estimates=F(f"{UNIT}__estimates")
    )


def summarise(positions: QuerySet[Any]) -> Summary | None:
    """Return the totals of positions that come from `valued`, or None if there are none.

    They are in their service's currency, as margin is, or in euros if they span services.
    """
    positions = positions.order_by()
    currencies = list(positions.values_list("account__service__base_currency", flat=True).distinct())
    if not currencies:
        return None
    currency = currencies[0] if len(currencies) == 1 else EURO
    positions = positions.annotate(rate=F(f"{UNIT}__service_rate" if len(currencies) == 1 else f"{UNIT}__euro_rate"))
    groups: list[Any] = list(
        positions.values("npv_currency", "rate", "failure", "estimates").annotate(
            count=Count("pk"),
            contract_count=Sum("contracts"),
            day=Max("valued_on"),
            npv_sum=Sum("npv"),
            dv01_sum=Sum("dv01"),
            cs01_sum=Sum("cs01"),
        )
    )
    counted = [each for each in groups if each["rate"] is not None and each["npv_sum"] is not None]

    def total(name: str) -> Decimal | None:
        amounts = [each[name] * Decimal(each["rate"]) for each in counted if each[name] is not None]
        return sum(amounts, Decimal(0)) if amounts else None

    rates = {each["npv_currency"]: each["rate"] for each in counted if each["npv_currency"] != currency}
    return Summary(
        positions=sum(each["count"] for each in groups),
        contracts=sum(each["contract_count"] for each in groups),
        day=max((each["day"] for each in groups if each["day"]), default=None),
        currency=currency,
        rates=dict(sorted(rates.items())),
        npv=total("npv_sum"),
        dv01=total("dv01_sum"),
        cs01=total("cs01_sum"),
        unvalued=sum(each["count"] for each in groups) - sum(each["count"] for each in counted),
        failures=sorted({each["failure"] for each in groups if each["failure"]}),
        estimates=sorted({note for each in counted for note in each["estimates"]}),
        buckets=_buckets(positions),
    )


def _buckets(positions: QuerySet[Any]) -> dict[str, list[Bucket]]:
    """Return the positions' DV01 and CS01 to each quote, converted at the `rate` that each position has."""
    with_risk = positions.filter(Q(terms__unit_value__measure__in=UnitValue.Measure.values), rate__isnull=False)
    groups = with_risk.values_list(f"{UNIT}__measure", f"{UNIT}__quotes", "rate").annotate(
        nets=ArrayAgg(Cast("net", FloatField())),
        costs=ArrayAgg(Cast("cost", FloatField())),
        ladders=ArrayAgg(f"{UNIT}__ladder"),
    )
    found = defaultdict(list)
    for measure, quotes, rate, nets, costs, ladders in groups:
        units = np.frombuffer(b"".join(ladders)).reshape(len(ladders), 2, -1)
        amounts = rate * (np.array(nets) @ units[:, 0] + np.array(costs) @ units[:, 1])
        points = [(name, tenor) for name, tenors in quotes for tenor in tenors]
        for (name, tenor), amount in zip(points, amounts.tolist(), strict=True):
            found[measure].append(Bucket(name, tenor, amount))
    return dict(found)
