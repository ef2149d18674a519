"""Whether a proposal leaves the house flat, and each member within its tolerances."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext

from clearing.products.terms import ProductTerms
from portal import money

# Each takes the quotes up to this many years.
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
    """Each set of terms must stay flat in notional, and to half a minor unit in a year's coupon."""
    totals: dict[str, list[Decimal]] = defaultdict(lambda: [Decimal(0), Decimal(0)])
    named = {}
    with localcontext(prec=60):
        for each in changes:
            named[key := each.terms.compression_id] = each.terms
            totals[key][0] += each.position
            totals[key][1] += each.position * each.rate / 100
    for key, (notional, coupon) in totals.items():
        terms = named[key]
        if notional or abs(coupon) >= money.minor_unit(terms.currency) / 2:
            what = "notional" if notional else "fixed coupon"
            return f"the {what} in {terms.underlying} to {terms.maturity_date} ({key}) does not net to zero"
    return ""


def growth(ends: Iterable[Change], registers: Iterable[Change]) -> str:
    """Across the members, gross notional must not rise in any currency."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for sign, changes in ((-1, ends), (1, registers)):
        for each in changes:
            totals[each.terms.currency] += sign * abs(each.position)
    return next((f"its {currency} gross notional would rise" for currency, total in totals.items() if total > 0), "")


def breach(change: Risk, tolerances: Risk) -> str:
    for currency, buckets in change.items():
        for bucket, amount in buckets.items():
            if abs(amount) > (allowed := tolerances.get(currency, {}).get(bucket, Decimal(0))):
                return (
                    f"its {bucket} DV01 would move by {money.show(amount, currency)}, "
                    f"beyond its tolerance of {money.show(allowed, currency)}"
                )
    return ""
