"""Contracts as net holdings, summed by the database."""

from collections import defaultdict
from datetime import date, timedelta

from django.db.models import Case, DateField, F, Max, Q, QuerySet, Sum, Value, When
from django.db.models.functions import Greatest

from clearing.products.models import Terms
from clearing.trades.models import Contract, Economics, Event
from clearing.valuation.rules.holdings import Holding, is_quoted_in_notional

# A CDS traded longer than this before a payment has a share in it, whatever the holidays.
_COUPON_REACH = timedelta(days=10)


def event_mark() -> int:
    """Return the id of the book's newest event.

    If it is read under an account's cover lock, whatever changes that account's contracts later has a higher id.
    """
    return int(Event.objects.aggregate(mark=Max("pk", default=0))["mark"])


def live_at(mark: int) -> QuerySet[Contract]:
    """Return the contracts that were live just after the event with this id."""
    return Contract.objects.filter(Q(ended_by=None) | Q(ended_by__gt=mark), created_by__lte=mark)


def for_deal(deal: Economics) -> Holding:
    """Return the holding that one trade or contract comes to."""
    return Holding.from_economics(
        deal.terms.value, deal.position, deal.rate, deal.trade_date, deal.upfront, deal.upfront_date
    )


def by_account(contracts: QuerySet[Contract], paid_to: date) -> dict[int, list[Holding]]:
    """Return the contracts as net holdings by account id. They are good only for what is paid after `paid_to`."""
    long_ago = Value(paid_to - _COUPON_REACH, DateField())
    is_unpaid = Q(upfront_date__gt=paid_to)
    sums = list(
        contracts.annotate(
            traded=Case(When(terms__product="CDS", then=Greatest("trade_date", long_ago)), default=long_ago),
            upfront_due=Case(When(is_unpaid, then="upfront_date")),
        )
        .values_list("account", "terms", "traded", "upfront_due")
        .annotate(
            net=Sum("position"),
            times_rate=Sum(F("position") * F("rate")),
            over_rate=Sum(F("position") / F("rate"), filter=Q(terms__product="NDF"), default=0),
            unpaid=Sum("upfront", filter=is_unpaid, default=0),
        )
        .order_by("account", "terms", "traded", "upfront_due")
    )
    every_terms = {each.pk: each.value for each in Terms.objects.filter(pk__any={row[1] for row in sums})}
    held = defaultdict(list)
    for account_id, terms_id, traded, upfront_date, net, times_rate, over_rate, upfront in sums:
        terms = every_terms[terms_id]
        cost = over_rate if is_quoted_in_notional(terms) else times_rate
        if net or cost or upfront:
            held[account_id].append(Holding(terms, float(net), float(cost), traded, float(upfront), upfront_date))
    return held


def by_terms(held: list[Holding]) -> list[list[Holding]]:
    """Return the holdings in groups, one for each compression identifier."""
    groups = defaultdict(list)
    for each in held:
        groups[each.terms.compression_id].append(each)
    return list(groups.values())
