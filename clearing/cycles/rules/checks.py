"""Whether a proposal leaves the house flat, and each member within its tolerances."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext

from clearing.products.rules.terms import ProductTerms
from portal import money

# The tenor buckets of DV01. Each takes the quotes up to this many years.
BUCKETS = {"0-2Y": 2, "2-5Y": 5, "5-10Y": 10, "10Y+": 100}
# By currency and bucket, in that currency. What is not given is zero.
Risk = Mapping[str, Mapping[str, Decimal]]


@dataclass(frozen=True, slots=True)
class Change:
    """Notional that an account gains. What it loses is negative."""

    terms: ProductTerms
    position: Decimal
    rate: Decimal


def imbalance(changes: Iterable[Change]) -> str:
    """Return how the changes would leave the house other than flat, or "" if they would not.

    Each set of terms must net to zero in notional, and to within half a minor unit in a year's coupon.
    """
    terms_by_id = {}
    notionals: dict[str, Decimal] = defaultdict(Decimal)
    coupons: dict[str, Decimal] = defaultdict(Decimal)
    with localcontext(prec=60):
        for each in changes:
            key = each.terms.compression_id
            terms_by_id[key] = each.terms
            notionals[key] += each.position
            coupons[key] += each.position * each.rate / 100
    for key, terms in terms_by_id.items():
        if notionals[key] or abs(coupons[key]) >= money.minor_unit(terms.currency) / 2:
            what = "notional" if notionals[key] else "fixed coupon"
            return f"the {what} in {terms.underlying} to {terms.maturity_date} ({key}) does not net to zero"
    return ""


def growth(ends: Iterable[Change], registers: Iterable[Change]) -> str:
    """Return, in words, a currency whose gross notional would rise across the members, or "" if there is none."""
    rises: dict[str, Decimal] = defaultdict(Decimal)
    for each in ends:
        rises[each.terms.currency] -= abs(each.position)
    for each in registers:
        rises[each.terms.currency] += abs(each.position)
    for currency, rise in rises.items():
        if rise > 0:
            return f"its {currency} gross notional would rise"
    return ""


def breach(change: Risk, tolerances: Risk) -> str:
    """Return how a change in a member's DV01 goes beyond its tolerances, or "" if it does not."""
    for currency, buckets in change.items():
        for bucket, amount in buckets.items():
            allowed = tolerances.get(currency, {}).get(bucket, Decimal(0))
            if abs(amount) > allowed:
                return (
                    f"its {bucket} DV01 would move by {money.show(amount, currency)}, "
                    f"beyond its tolerance of {money.show(allowed, currency)}"
                )
    return ""
