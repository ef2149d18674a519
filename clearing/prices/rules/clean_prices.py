"""A CDS product's clean price, from a spread or from the last close."""

from contextlib import suppress
from decimal import Decimal

import numpy as np

from clearing.market.rules import market_data
from clearing.products.rules.terms import CdsTerms
from clearing.valuation.rules import protection
from clearing.valuation.rules.credit import StandardCds
from clearing.valuation.rules.curves import Curve, Unpriceable
from clearing.valuation.rules.market import Market, overnight_index
from clearing.valuation.rules.pricer import Recoveries


class CleanPrices:
    """This gives the clean prices of CDS products, in points, on one day's market."""

    def __init__(self, market: Market, recoveries: Recoveries) -> None:
        self.market = market
        self.recoveries = recoveries

    def at_spread(self, terms: CdsTerms, spread_bp: float) -> Decimal:
        """Return the price that the standard model gives at this spread."""
        today = self.market.today
        curve = self.market.curve(overnight_index(terms.currency))
        model = StandardCds(Curve(today, curve.times, curve.scenarios[:, 0]), today, terms.maturity_date)
        figures = (spread_bp / 10_000, float(terms.coupon_pct) / 100, self.recoveries(terms)[0])
        return _points(model.price(*(np.array([each]) for each in figures)).clean_price[0])

    def highest(self, terms: CdsTerms) -> Decimal | None:
        """Return the price if the name could not default, or None if that is unknown. No spread gives more."""
        with suppress(Unpriceable):
            return self.at_spread(terms, protection.LEAST_SPREAD * 10_000)
        return None

    def composite(self, terms: CdsTerms) -> Decimal:
        """Return the price from what risk staff have uploaded: a price if there is one, and otherwise spreads."""
        name = protection.price_name(terms)
        if self.market.has(market_data.PRICE, name):
            return self._quoted(name)
        recovery, quoted_recovery = self.recoveries(terms)
        if quoted_recovery is None:
            raise Unpriceable(f"{terms.reference} has defaulted.")
        tenors, spreads = self.market.quotes(market_data.SPREAD, terms.reference)
        spread = float(protection.tenor_weights(terms, tenors, self.market.today) @ spreads)
        return self.at_spread(terms, spread * (1 - recovery) / (1 - quoted_recovery))

    def last(self, terms: CdsTerms) -> Decimal | None:
        """Return the price that the day's variation margin used, or None if there was none."""
        try:
            name = protection.price_series(terms, self.market)
            return self._quoted(name) if name else self.composite(terms)
        except Unpriceable:
            return None

    def _quoted(self, name: str) -> Decimal:
        return _points(self.market.quotes(market_data.PRICE, name)[1][0])


def _points(price: float) -> Decimal:
    return Decimal(f"{price:.4f}")
