"""Valuing holdings in full, on today's market and in each of a set of scenarios."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from functools import cache, lru_cache

import numpy as np

from clearing.market.rules import market_data
from clearing.market.rules.history import Floats
from clearing.products.rules import indices
from clearing.products.rules.terms import CdsTerms, NdfTerms, ProductTerms, SwapTerms
from clearing.valuation.rules import forwards, par_curves, protection, scenarios, swaps
from clearing.valuation.rules.credit import StandardCds
from clearing.valuation.rules.curves import Curve
from clearing.valuation.rules.flows import Flows, values_of_each
from clearing.valuation.rules.holdings import Holding, paid_in
from clearing.valuation.rules.market import Market, overnight_index
from clearing.valuation.rules.scenarios import RECOVERY, Scenarios
from portal import calendars

# A CDS's recovery rate, and that of the senior debt that its reference's spreads are quoted for.
# A name that has defaulted has no spreads, and so no second rate.
Recoveries = Callable[[CdsTerms], tuple[float, float | None]]
_HIGHEST_RECOVERY = 0.95


@calendars.pinned(lambda pricer: pricer.market.holidays)
class Pricer:
    """Values what holdings pay after today. Each value is an array: today's first, then one for each scenario."""

    def __init__(self, market: Market, recoveries: Recoveries, moved: Scenarios | None = None) -> None:
        self.market = market
        self.recoveries = recoveries
        self.scenarios = scenarios.joined(scenarios.unmoved(1), moved or scenarios.unmoved(0))
        self._moves = cache(self.scenarios.moves)
        self._curve = cache(self._fit)
        self._swaps = swaps.flows_on(market)
        self.unit = lru_cache(maxsize=256)(self._unit)

    def values(self, holdings: Iterable[Holding]) -> dict[str, Floats]:
        """Return the holdings' values by the currency that they pay. Swaps' cash flows are netted first."""
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(self.scenarios.count))
        by_index = defaultdict(list)
        payments = defaultdict(list)
        for each in holdings:
            currency = paid_in(each.terms)
            if isinstance(each.terms, SwapTerms):
                by_index[each.terms.index, currency].append(each)
            else:
                totals[currency] += np.array([each.position, each.cost]) @ self.unit(each.terms)
            for day, amount in self._known_payments(each, self.market.today):
                payments[currency].append((0, 0, (day - self.market.today).days, amount, 0))
        for (index, currency), held in by_index.items():
            if len(held) == 1:
                totals[currency] += np.array([held[0].position, held[0].cost]) @ self.unit(held[0].terms)
            else:
                flows = Flows.netted([(self._flows(each.terms), each.position, each.cost) for each in held])
                totals[currency] += flows.values(self._curve(index), self._discount(currency))[0]
        for currency, rows in payments.items():
            totals[currency] += Flows.from_rows(rows).values(self._discount(currency), self._discount(currency))[0]
        return dict(totals)

    def swap_units(self, alike: Sequence[SwapTerms]) -> Floats:
        """Return what `unit` gives for each of many swaps, which must share an index and a currency."""
        flows = [self._flows(terms) for terms in alike]
        return values_of_each(flows, self._curve(alike[0].index), self._discount(alike[0].currency))

    def due(self, holding: Holding, paid_to: date) -> tuple[float, float]:
        """Return the coupons or NDF settlement, and the upfront, that are received after `paid_to` and by today."""
        terms = holding.terms
        today = self.market.today
        sizes = np.array([holding.position, holding.cost])
        coupons = 0.0
        if isinstance(terms, SwapTerms):
            flows = self._flows(terms, paid_to).due()
            coupons = sizes @ flows.values(self._curve(terms.index), self._discount(terms.currency))[:, 0]
        elif isinstance(terms, CdsTerms):
            earned = protection.earned_coupons(terms, holding.traded, paid_to, today)
            coupons = holding.position * sum(amount for day, amount in earned if day <= today)
        elif paid_to < forwards.payment_date(terms) <= today:
            coupons = sizes @ forwards.payoffs(terms, np.array([forwards.expected_rate(terms, self.market)]))[:, 0]
        is_due = holding.upfront_date and paid_to < holding.upfront_date <= today
        upfront = -holding.upfront if is_due else 0.0
        return float(coupons), upfront

    def _known_payments(self, holding: Holding, after: date) -> Iterator[tuple[date, float]]:
        """Yield the day and amount of each upfront and earned CDS coupon that is paid after the given day."""
        if holding.upfront_date and holding.upfront_date > after:
            yield holding.upfront_date, -holding.upfront
        if isinstance(holding.terms, CdsTerms):
            for day, amount in protection.earned_coupons(holding.terms, holding.traded, after, self.market.today):
                yield day, holding.position * amount

    def _flows(self, terms: ProductTerms, paid_to: date | None = None) -> Flows:
        assert isinstance(terms, SwapTerms)
        return self._swaps.paid_after(terms, paid_to or self.market.today)

    def _unit(self, terms: ProductTerms) -> Floats:
        """Return a row of values for one unit of a holding's position, and a row for one unit of its cost."""
        if isinstance(terms, SwapTerms):
            return self._flows(terms).values(self._curve(terms.index), self._discount(terms.currency))
        units = np.zeros((2, self.scenarios.count))
        if isinstance(terms, NdfTerms):
            return self._forward(terms) if forwards.payment_date(terms) > self.market.today else units
        recovery, quoted_recovery = self.recoveries(terms)
        if quoted_recovery is None:
            units[0] = 1 - recovery
        elif terms.maturity_date > self.market.today:
            units[0] = self._protection(terms, recovery, quoted_recovery)
        return units

    def _forward(self, terms: NdfTerms) -> Floats:
        """Return an NDF's two rows of unit values: its payoffs at each scenario's rate, discounted."""
        rates = np.full(self.scenarios.count, forwards.expected_rate(terms, self.market))
        if not forwards.has_fixed(terms, self.market.today):
            rates *= np.exp(self._moves(market_data.FX, terms.pair, (market_data.SPOT,))[0])
        discount = self._discount(terms.settlement_currency).discounts([forwards.payment_date(terms)])
        return forwards.payoffs(terms, rates) * discount

    def _protection(self, terms: CdsTerms, recovery: float, quoted_recovery: float) -> Floats:
        """Return the value of a unit of protection bought, today and in each scenario."""
        today = self.market.today
        tenors, quotes_bp = self.market.quotes(market_data.SPREAD, terms.reference)
        weights = protection.tenor_weights(terms, tenors, today) * quotes_bp / 10_000
        # Junior debt defaults when senior debt does, and loses more.
        spreads = (
            weights
            @ np.exp(self._moves(market_data.SPREAD, terms.reference, tenors))
            * (1 - recovery)
            / (1 - quoted_recovery)
        )
        recoveries = np.clip(
            recovery + self._moves(RECOVERY, terms.reference, (market_data.SPOT,))[0] / 100, 0, _HIGHEST_RECOVERY
        )
        curves = self._discount(terms.currency)
        values = np.empty(self.scenarios.count)
        left = np.ones(self.scenarios.count, dtype=bool)
        # Scenarios that share a curve and a recovery rate are priced together, today's first.
        while left.any():
            first = int(left.argmax())
            logs = curves.scenarios[:, first]
            alike = (recoveries == recoveries[first]) & (curves.scenarios == logs[:, None]).all(axis=0)
            model = StandardCds(Curve(today, curves.times, logs), today, terms.maturity_date)
            if first == 0:
                spreads *= protection.spread_at_close(terms, model, spreads[0], recovery, self.market) / spreads[0]
            values[alike] = protection.values(terms, model, spreads[alike], recoveries[first])
            left &= ~alike
        return values

    def _discount(self, currency: str) -> Curve:
        return self._curve(overnight_index(currency).name)

    def _fit(self, name: str) -> Curve:
        """Return the index's curve with a column for each scenario. Only the scenarios that move it are fitted."""
        index = indices.named(name, "")
        unmoved = self.market.curve(index)
        tenors, rates = self.market.quotes(market_data.CURVE, name)
        moves = self._moves(market_data.CURVE, name, tenors)
        is_moved = moves.any(axis=0)
        discount = None
        if not index.is_overnight:
            overnight = self._discount(index.currency)
            is_moved |= (overnight.scenarios != overnight.scenarios[:, :1]).any(axis=0)
            discount = Curve(overnight.origin, overnight.times, overnight.scenarios[:, is_moved])
        logs = np.repeat(unmoved.scenarios, self.scenarios.count, axis=1)
        if is_moved.any():
            moved = rates[:, None] + moves[:, is_moved]
            logs[:, is_moved] = par_curves.fit(self.market.today, name, tenors, moved, discount).scenarios
        return Curve(unmoved.origin, unmoved.times, logs)
