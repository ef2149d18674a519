"""Each contract's value in a margin run. It is linear in three sizes, so each set of terms is priced once."""

from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from clearing.margin.models import Run
from clearing.margin.selectors import context as contexts
from clearing.products.rules.terms import CdsTerms, ProductTerms
from clearing.trades.models import Economics
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding, paid_in
from portal import money

# The value of a unit of position, of cost, and of upfront.
Factors = tuple[float, float, float]


class ContractValues:
    """Values contracts and trades on one margin run's market. With no run, nothing can be valued."""

    def __init__(self, run: Run | None) -> None:
        self.pricer = contexts.for_run(run).pricer if run else None
        self.day = run.day if run else date.max
        # A CDS that was traded any earlier has the same coupons to come.
        self.long_ago = self.day - timedelta(days=10)
        self.factors = cache(self._factors)

    def _factors(self, terms: ProductTerms, traded: date, upfront_date: date | None) -> Factors | None:
        if self.pricer is None:
            return None
        try:
            position, cost = self.pricer.unit(terms)[:, 0].tolist()
            if isinstance(terms, CdsTerms):
                position = float(self.pricer.values([Holding(terms, 1, 0, traded)])[terms.currency][0])
            upfront = self.pricer.values([Holding(terms, 0, 0, traded, 1, upfront_date)]) if upfront_date else {}
        except Unpriceable:
            return None
        return position, cost, float(sum(each[0] for each in upfront.values()))

    def value(self, deal: Economics, sign: int = 1) -> Decimal | None:
        """Return a contract's or a trade's value, or None if it has none. A `sign` of -1 gives the other side's."""
        terms = deal.terms.value
        traded = max(deal.trade_date, self.long_ago) if isinstance(terms, CdsTerms) else self.long_ago
        unpaid = deal.upfront_date if deal.upfront_date and deal.upfront_date > self.day else None
        factors = self.factors(terms, traded, unpaid)
        if factors is None:
            return None
        held = Holding.from_economics(terms, deal.position, deal.rate, traded, deal.upfront, unpaid)
        per_position, per_cost, per_upfront = factors
        value = held.position * per_position + held.cost * per_cost + held.upfront * per_upfront
        return money.from_float(sign * value, paid_in(terms))
