"""What an account's cash for one day is made of."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Sum

from clearing.margin.models import Adjustment, AwaitedFixing, Settlement
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings
from clearing.products.rules.terms import ProductTerms
from clearing.valuation.rules.holdings import paid_in
from portal import money

TOTAL = F("variation_margin") + F("price_alignment") + F("coupons") + F("upfronts")


@dataclass(frozen=True)
class CashLine:
    """The part of a day's cash that comes from the contracts with one compression identifier."""

    terms: ProductTerms
    direction: str
    notional: Decimal
    value: Decimal
    coupons: Decimal
    upfronts: Decimal


def cash_lines(settlement: Settlement) -> list[CashLine]:
    """Return a day's value and payments by compression identifier. Each is rounded alone, so cents can differ."""
    pricer = contexts.for_run(settlement.run).pricer
    currency = settlement.currency
    lines = []
    contracts = holdings.live_at(settlement.run.event_mark).filter(account=settlement.account)
    for held in holdings.by_terms(holdings.by_account(contracts, settlement.since)[settlement.account_id]):
        terms = held[0].terms
        if paid_in(terms) != currency:
            continue
        position = money.from_float(sum(each.position for each in held), terms.currency)
        coupons, upfronts = np.sum([pricer.due(each, settlement.since) for each in held], axis=0)
        value = pricer.values(held)[currency][0]
        lines.append(
            CashLine(
                terms,
                direction=terms.direction(position) if position else "flat",
                notional=abs(position),
                value=money.from_float(float(value), currency),
                coupons=money.from_float(float(coupons), currency),
                upfronts=money.from_float(float(upfronts), currency),
            )
        )
    return sorted(lines, key=lambda line: (-abs(line.coupons + line.upfronts), -abs(line.value)))


def settlements() -> QuerySet[Settlement]:
    """Return every day's cash, newest first, annotated with whether it still awaits a fixing."""
    is_awaiting = Exists(AwaitedFixing.objects.filter(settlement=OuterRef("pk")))
    annotated = Settlement.objects.select_related("account").annotate(is_awaiting=is_awaiting)
    return annotated.order_by("-day", "account__code", "currency")


@dataclass(frozen=True)
class DayTotal:
    """What some accounts pay and receive in one currency on one day. Each account settles by itself."""

    day: date
    currency: str
    to_pay: Decimal
    to_receive: Decimal

    @property
    def net(self) -> Decimal:
        return self.to_receive - self.to_pay


def latest_totals(rows: QuerySet[Settlement]) -> list[DayTotal]:
    """Return each currency's total for the latest day that these settlements have."""
    day = rows.order_by("-day").values_list("day", flat=True).first()
    if day is None:
        return []
    by_currency = rows.filter(day=day).alias(net=TOTAL).order_by("currency").values_list("currency")
    sums = by_currency.annotate(
        paid=Sum(TOTAL, filter=Q(net__lt=0), default=0), received=Sum(TOTAL, filter=Q(net__gt=0), default=0)
    )
    return [DayTotal(day, currency, abs(paid), received) for currency, paid, received in sums]


def adjustments_before(settlement: Settlement) -> QuerySet[Adjustment]:
    """Return the adjustments to the account's settled value between the day before's cash and this day's."""
    own = Adjustment.objects.filter(account=settlement.account, currency=settlement.currency, day=settlement.since)
    return own.order_by("pk")
