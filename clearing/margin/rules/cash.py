"""An account's cash for one day, before it is rounded."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from clearing.valuation.rules import estimates
from clearing.valuation.rules.estimates import Estimate
from clearing.valuation.rules.holdings import Holding, paid_in
from clearing.valuation.rules.market import days_a_year, overnight_index
from clearing.valuation.rules.pricer import Pricer


@dataclass
class Cash:
    """What an account is owed in one currency for one day, and the estimates that this rests on."""

    value: float = 0
    price_alignment: float = 0
    coupons: float = 0
    upfronts: float = 0
    interest_rate_pct: float | None = None
    interest_estimates: set[Estimate] = field(default_factory=set)
    coupon_estimates: set[Estimate] = field(default_factory=set)
    value_notes: set[str] = field(default_factory=set)  # The next day's variation margin makes these good by itself.

    @property
    def notes(self) -> list[str]:
        """A sentence for each estimate that any of this cash rests on."""
        return sorted(self.value_notes | {str(each) for each in self.interest_estimates | self.coupon_estimates})


def price_alignment(value: Decimal, currency: str, rate_pct: float, days: int) -> float:
    """Return the interest on a value that variation margin has paid for. Whoever holds that cash pays it."""
    return -float(value) * rate_pct / 100 * days / days_a_year(overnight_index(currency))


def owed(holdings: Sequence[Holding], settled: Mapping[str, Decimal], paid_to: date, pricer: Pricer) -> dict[str, Cash]:
    """Return an account's cash since `paid_to`, by currency. An amount is positive when the member receives it."""
    market = pricer.market
    cash = defaultdict[str, Cash](Cash)
    for currency, values in pricer.values(holdings).items():
        cash[currency].value = float(values[0])
    for holding in holdings:
        coupons, upfront = pricer.due(holding, paid_to)
        cash[paid_in(holding.terms)].coupons += coupons
        cash[paid_in(holding.terms)].upfronts += upfront
    for currency, own in cash.items():
        held = [each for each in holdings if paid_in(each.terms) == currency]
        own.coupon_estimates = estimates.in_coupons(held, market, paid_to)
        own.value_notes = estimates.notes(held, market)
    for currency, value in settled.items():
        rate_pct = market.mean_overnight_rate(currency, paid_to, market.today)
        cash[currency].interest_rate_pct = rate_pct
        cash[currency].price_alignment = price_alignment(value, currency, rate_pct, (market.today - paid_to).days)
        cash[currency].interest_estimates = estimates.in_price_alignment(currency, market, paid_to)
    return dict(cash)
