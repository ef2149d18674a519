"""Whether two sets of contracts pay the same on every date. It shares nothing with what netted or blended them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext

from clearing.products import schedules
from clearing.products.terms import CdsTerms, NdfTerms, ProductTerms
from portal import money


@dataclass(frozen=True, slots=True)
class Sums:
    """Of contracts that have these terms and dates in common."""

    terms: ProductTerms
    traded: date
    upfront_date: date | None
    position: Decimal
    times_rate: Decimal
    over_rate: Decimal  # Of NDFs alone.
    upfront: Decimal


@dataclass(frozen=True, slots=True)
class Comparison:
    """Positive when the account receives it. What floats is compared by the notional that it is paid on."""

    day: date
    flow: str
    currency: str
    before: Decimal
    after: Decimal
    years: Decimal

    @property
    def holds(self) -> bool:
        if self.flow in _EXACT:
            return self.before == self.after
        return abs(self.after - self.before) < money.minor_unit(self.currency) / 2 * max(self.years, Decimal(1))


_EXACT = ("floating notional", "protection", "notional", "upfront")
Key = tuple[date, str, str]


def _flows(sums: Sums) -> Iterator[tuple[Key, Decimal, Decimal]]:
    terms = sums.terms
    currency = sums.terms.currency
    one = Decimal(1)
    if sums.upfront_date:
        yield (sums.upfront_date, "upfront", currency), -sums.upfront, one
    if isinstance(terms, NdfTerms):
        first, second = terms.pair.split("/")
        other, amount = (second, sums.times_rate) if currency == first else (first, sums.over_rate)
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
        yield (
            (period.payment_date, "fixed", currency),
            -sums.times_rate * period.year_fraction / 100,
            period.year_fraction,
        )


def compare(before: Iterable[Sums], after: Iterable[Sums], paid_to: date) -> list[Comparison]:
    """Every flow after `paid_to`, in date order."""
    totals: dict[Key, list[Decimal]] = defaultdict(lambda: [Decimal(0)] * 3)
    with localcontext(prec=60):
        for side, contracts in enumerate((before, after)):
            for key, amount, years in (flow for sums in contracts for flow in _flows(sums)):
                if key[0] > paid_to:
                    totals[key][side] += amount
                    totals[key][2] = years
    return [Comparison(*key, *totals[key]) for key in sorted(totals)]


def objection(before: list[Sums], after: list[Sums], paid_to: date) -> str:
    if len({each.terms.compression_id for each in (*before, *after)}) > 1:
        return "The proof failed: its contracts would not all have the same terms."
    for each in compare(before, after, paid_to):
        if not each.holds:
            old, new = (f"{each.currency} {amount:,.4f}" for amount in (each.before, each.after))
            return f"The proof failed: the {each.flow} flow of {each.day} would go from {old} to {new}."
    return ""
