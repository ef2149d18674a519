"""The eligibility controls on what is traded."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from clearing.products.rules import indices, rolls, schedules
from clearing.products.rules.terms import CdsTerms, NdfTerms, ProductTerms, SwapTerms
from portal import money, words

Fault = tuple[str | None, str]  # A column, and what is wrong with it.
# The longest remaining term in years, by service and by index (RATES), currency (CDS) or pair (FX).
Eligible = Mapping[tuple[str, str], int]


@dataclass(frozen=True)
class Listed:
    """When, and at which coupons, CDS on a name or an index are cleared."""

    name: str
    coupons_bp: tuple[int, ...] = ()
    first_day: date | None = None
    last_day: date | None = None
    closed_because: str = ""

    def why_closed(self, today: date) -> str:
        """Return why no CDS on it can be cleared today, or nothing if one can."""
        if self.closed_because:
            return f"{self.name} is not cleared: {self.closed_because}."
        if self.first_day and today < self.first_day:
            return f"{self.name} is eligible from {self.first_day}."
        if self.last_day and today > self.last_day:
            return f"{self.name} was eligible until {self.last_day}."
        return ""


def credit_faults(terms: CdsTerms, listed: Listed | None, today: date, *, clears_unlisted: bool) -> Iterator[Fault]:
    """Yield each reason why the house does not clear a CDS on this name or index, at this coupon."""
    if listed is None:
        if not clears_unlisted:
            yield "reference", f"{words.quoted(terms.reference)} is not among the house's CDS products."
        return
    if closed := listed.why_closed(today):
        yield "reference", closed
    if listed.coupons_bp and terms.coupon_pct * 100 not in listed.coupons_bp:
        eligible = words.listed(map(str, listed.coupons_bp))
        yield "rate_pct", f"{listed.name} is cleared at {eligible} bp, not at {money.plain(terms.coupon_pct * 100)} bp."


def ineligibility(terms: ProductTerms, eligible: Eligible, today: date) -> Iterator[Fault]:
    """Yield each reason why the house does not clear these terms today."""
    column, code = _listing(terms)
    years = eligible.get((terms.service, code))
    index = indices.named(terms.index, terms.currency) if isinstance(terms, SwapTerms) else None
    ceased = indices.ceased_on(index) if index else None
    if ceased and ceased < today:
        yield column, f"The index {code} ceased on {ceased}, so swaps on it cannot be cleared."
    elif years is None:
        cleared = words.listed(sorted(each for service, each in eligible if service == terms.service), "and")
        yield column, f"{terms.service} does not clear the {column} {code}. It clears {cleared}."
    elif terms.maturity_date > rolls.roll(today, 12 * years, str(today.day)):
        yield "maturity_date", f"It matures on {terms.maturity_date}, beyond the {years}-year limit for {code}."
    if index and index.currency != terms.currency:
        yield "currency", f"{index.name} is a {index.currency} index, and the notional is in {terms.currency}."
    if index and isinstance(terms, SwapTerms):
        yield from _swap_faults(terms, index)
    if terms.maturity_date <= today:
        yield "maturity_date", f"It has matured: {terms.maturity_date} is not after {today}."
    elif isinstance(terms, NdfTerms) and terms.fixing_date <= today:
        yield "fixing_date", f"It has fixed: {terms.fixing_date} is not after {today}."
    if isinstance(terms, NdfTerms) and terms.settlement_currency != "USD":
        yield "settlement_currency", f"FX settles in USD only, not in {terms.settlement_currency}."


def _swap_faults(terms: SwapTerms, index: indices.Index) -> Iterator[Fault]:
    if index.published:
        yield from _unpublished_tenors(terms, index)
    is_short = (terms.maturity_date - terms.effective_date).days < 30
    if is_short and any(schedules.is_empty(terms, leg) for leg in (terms.fixed, terms.floating)):
        yield "maturity_date", "Once its dates are moved to business days, it ends no later than it starts."


def _unpublished_tenors(terms: SwapTerms, index: indices.Index) -> Iterator[Fault]:
    for column in ("index_tenor", "initial_stub_rate", "final_stub_rate"):
        stated = getattr(terms, column)
        if stated.endswith("%"):  # An agreed rate needs no fixing.
            continue
        for tenor in stated.split("+"):
            if tenor and tenor not in index.published:
                published = words.listed(index.published, "and")
                yield column, f"{index.name} is not published for {tenor}. It has {published}."


def _listing(terms: ProductTerms) -> tuple[str, str]:
    """Return the column, and its value, by which the house lists a product as eligible."""
    if isinstance(terms, CdsTerms):
        return "currency", terms.currency
    column = "index" if isinstance(terms, SwapTerms) else "pair"
    return column, terms.underlying
