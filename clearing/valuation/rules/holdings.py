"""A net position in one set of terms. Every value is linear in it, so compression cannot move one."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.products.rules import schedules
from clearing.products.rules.terms import CdsTerms, NdfTerms, ProductTerms
from clearing.valuation.rules import forwards


@dataclass(frozen=True, slots=True)
class Holding:
    """A net position in one set of terms, with what it takes to value it."""

    terms: ProductTerms
    position: float
    cost: float  # A swap's notional times its rate in percent; an NDF's amount of the other currency.
    traded: date  # Decides a CDS's first coupon.
    upfront: float = 0  # Positive when the account pays.
    upfront_date: date | None = None

    @classmethod
    def from_economics(
        cls,
        terms: ProductTerms,
        position: Decimal,
        rate: Decimal,
        traded: date,
        upfront: Decimal,
        upfront_date: date | None,
    ) -> "Holding":
        """Build the holding of one trade or contract."""
        size = float(position)
        cost = size / float(rate) if is_quoted_in_notional(terms) else size * float(rate)
        return cls(terms, size, cost, traded, float(upfront), upfront_date)

    def times(self, share: float) -> "Holding":
        """Return this share of the holding. A share of -1 gives the other side."""
        return Holding(
            self.terms, share * self.position, share * self.cost, self.traded, share * self.upfront, self.upfront_date
        )


def is_quoted_in_notional(terms: ProductTerms) -> bool:
    """Return whether an NDF's rate is in units of its notional's currency, as for rupees bought against dollars."""
    return isinstance(terms, NdfTerms) and terms.pair.endswith(terms.currency)


def paid_in(terms: ProductTerms) -> str:
    """Return the currency that a contract on these terms pays."""
    return terms.settlement_currency if isinstance(terms, NdfTerms) else terms.currency


def last_day(terms: ProductTerms) -> date:
    """Return the day by which a contract on these terms has matured and made its last payment."""
    if isinstance(terms, NdfTerms):
        return forwards.payment_date(terms)
    if isinstance(terms, CdsTerms):
        return schedules.cds_periods(terms, terms.maturity_date)[-1].payment_date
    legs = (schedules.fixed_periods(terms), schedules.floating_periods(terms))
    return max(terms.maturity_date, *(periods[-1].payment_date for periods in legs))
