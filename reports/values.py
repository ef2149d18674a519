"""Each contract's value in a margin run. It is linear in three sizes, so each set of terms is priced once."""

from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from clearing.margin import context as contexts
from clearing.margin.models import Run
from clearing.products.terms import CdsTerms, ProductTerms
from clearing.trades.models import Economics
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding, paid_in
from portal import money

# Of a unit of position, of cost, and of upfront.
Factors = tuple[float, float, float]


class Values:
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

    def of(self, deal: Economics, sign: int = 1) -> Decimal | None:
        """None if it cannot be valued."""
        terms = deal.terms.value
        traded = max(deal.trade_date, self.long_ago) if isinstance(terms, CdsTerms) else self.long_ago
        unpaid = deal.upfront_date if deal.upfront_date and deal.upfront_date > self.day else None
        if (factors := self.factors(terms, traded, unpaid)) is None:
            return None
        held = Holding.from_economics(terms, deal.position, deal.rate, traded, deal.upfront, unpaid)
        return money.from_float(
            sign * (held.position * factors[0] + held.cost * factors[1] + held.upfront * factors[2]), paid_in(terms)
        )
