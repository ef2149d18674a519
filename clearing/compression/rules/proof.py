"""Whether two sets of contracts pay the same on every date. It shares nothing with what netted or blended them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext

from clearing.products.rules import schedules
from clearing.products.rules.terms import CdsTerms, NdfTerms, ProductTerms
from portal import money


@dataclass(frozen=True, slots=True)
class Sums:
    """The totals of some contracts that have these terms and dates in common."""

    terms: ProductTerms
    traded: date
    upfront_date: date | None
    position: Decimal
    times_rate: Decimal  # The sum of each position times its rate.
    over_rate: Decimal  # The sum of each position divided by its rate, for NDFs alone.
    upfront: Decimal


@dataclass(frozen=True, slots=True)
class Comparison:
    """One flow of one day, before and after compression.

    An amount is positive when the account receives it. What floats is compared by the notional that it is paid on.
    """

    day: date
    flow: str
    currency: str
    before: Decimal
    after: Decimal
    years: Decimal

    @property
    def holds(self) -> bool:
        """Return whether the flow is unchanged: exactly, or if a rate sets it, to half a minor unit a year."""
        if self.flow in _EXACT:
            return self.before == self.after
        return abs(self.after - self.before) < money.minor_unit(self.currency) / 2 * max(self.years, Decimal(1))


_EXACT = ("floating notional", "protection", "notional", "upfront")
Key = tuple[date, str, str]  # A flow's day, kind and currency.


def _flows(sums: Sums) -> Iterator[tuple[Key, Decimal, Decimal]]:
    """Yield each flow of these contracts: its key, its amount, and the years over which it accrues."""
    terms = sums.terms
    currency = sums.terms.currency
    one = Decimal(1)
    if sums.upfront_date:
        yield (sums.upfront_date, "upfront", currency), -sums.upfront, one
    if isinstance(terms, NdfTerms):
        first, second = terms.pair.split("/")
        other = second if currency == first else first
        amount = sums.times_rate if currency == first else sums.over_rate
        yield (terms.maturity_date, "notional", currency), sums.position, one
        yield (terms.maturity_date, "other currency", other), -amount, one
        return
    if isinstance(terms, CdsTerms):
        yield (terms.maturity_date, "protection", currency), sums.position, one
        fixed = schedules.cds_periods(terms, sums.traded)
    else:
        fixed = schedules.fixed_periods(terms)
        for period in schedules.floating_periods(terms):
            yield (period.payment_date, "floating notional", currency), sums.position, one
    for period in fixed:
        coupon = sums.times_rate * period.year_fraction / 100
        yield (period.payment_date, "fixed", currency), -coupon, period.year_fraction


def compare(before: Iterable[Sums], after: Iterable[Sums], paid_to: date) -> list[Comparison]:
    """Return a comparison of every flow after `paid_to`, in date order."""
    totals_before: dict[Key, Decimal] = defaultdict(Decimal)
    totals_after: dict[Key, Decimal] = defaultdict(Decimal)
    years_by_flow: dict[Key, Decimal] = {}
    with localcontext(prec=60):
        for contracts, totals in ((before, totals_before), (after, totals_after)):
            for sums in contracts:
                for key, amount, years in _flows(sums):
                    day = key[0]
                    if day > paid_to:
                        totals[key] += amount
                        years_by_flow[key] = years
    return [
        Comparison(*key, totals_before[key], totals_after[key], years_by_flow[key]) for key in sorted(years_by_flow)
    ]


def objection(before: list[Sums], after: list[Sums], paid_to: date) -> str:
    """Return the first difference in terms or in a flow after `paid_to`, in words, or "" if there is none."""
    if len({each.terms.compression_id for each in (*before, *after)}) > 1:
        return "The proof failed: its contracts would not all have the same terms."
    for each in compare(before, after, paid_to):
        if not each.holds:
            old = f"{each.currency} {each.before:,.4f}"
            new = f"{each.currency} {each.after:,.4f}"
            return f"The proof failed: the {each.flow} flow of {each.day} would go from {old} to {new}."
    return ""
