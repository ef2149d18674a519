"""What a unit of notional and a unit of cost on some terms are worth, and what a basis point does to each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from clearing.market.rules import market_data
from clearing.market.rules.history import Floats
from clearing.products.rules.terms import CdsTerms, ProductTerms, SwapTerms
from clearing.valuation.rules import estimates, protection, sensitivities, swaps
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import paid_in
from clearing.valuation.rules.market import Market, overnight_index
from clearing.valuation.rules.pricer import Pricer, Recoveries
from portal import calendars

# The kind of quote that each service's risk is measured against. An NDF has no such measure.
_RISK = {"RATES": market_data.CURVE, "CDS": market_data.SPREAD}
_SWAPS_AT_ONCE = 1000
# A coupon that is about to be paid was decided within this long of today, whatever the holidays.
_COUPON_REACH_DAYS = 10

Quotes = list[tuple[str, tuple[str, ...]]]  # Each series' name, with its tenors.


@dataclass(frozen=True, eq=False)
class Unit:
    """Today's figures for a unit of notional and a unit of cost, in the currency that the terms pay."""

    per_notional: float
    per_cost: float
    measure: str
    quotes: Quotes
    ladder: Floats  # The gain when each quote rises by a basis point: a row for notional, and a row for cost.
    estimates: list[str]
    coupon: float = 0  # The part of `per_notional` that is a CDS's imminent coupon.
    ex_coupon_date: date | None = None  # A CDS traded on or after this day lacks that coupon.


@calendars.pinned(lambda pricer: pricer.market.holidays)
class UnitPricer:
    """Values units on one market. It fits each curve's bumps once, and values swaps many at a time."""

    def __init__(self, market: Market, recoveries: Recoveries) -> None:
        self.market = market
        self.recoveries = recoveries
        self._bumped = cache(self._bump)
        self._notes = estimates.NotesByTerms(market)

    def units(self, all_terms: Sequence[ProductTerms]) -> dict[str, Unit | Unpriceable]:
        """Return, by compression identifier, each unit or the reason that it cannot be valued."""
        found: dict[str, Unit | Unpriceable] = {}
        swaps_by_index = defaultdict(list)
        for terms in all_terms:
            try:
                # Whatever is valued must be able to discount an upfront too.
                self.market.curve(overnight_index(paid_in(terms)))
                if isinstance(terms, SwapTerms):
                    swaps.flows_on(self.market).paid_after(terms, self.market.today)
                    swaps_by_index[terms.index, terms.currency].append(terms)
                else:
                    found[terms.compression_id] = self._single(terms)
            except Unpriceable as fault:
                found[terms.compression_id] = fault
        for alike in swaps_by_index.values():
            try:
                found |= self._swaps(alike)
            except Unpriceable as fault:
                found |= {terms.compression_id: fault for terms in alike}
        return found

    def discount(self, currency: str, day: date) -> float:
        """Return what one unit of a currency, paid on that day, is worth today."""
        return float(self.market.curve(overnight_index(currency)).discounts([day])[0])

    def _bump(self, series: tuple[market_data.Name, ...]) -> tuple[Pricer, Quotes]:
        """Return a pricer with a scenario for each quote of these series, and the quotes in that order."""
        quotes = [(name, self.market.quotes(kind, name)[0]) for kind, name in series]
        _, scenarios = sensitivities.bumped(series, self.market)
        return Pricer(self.market, self.recoveries, scenarios), quotes

    def _series(self, terms: ProductTerms) -> tuple[market_data.Name, ...]:
        """Return the series that the terms' risk is measured against."""
        if isinstance(terms, CdsTerms):
            _, quoted_recovery = self.recoveries(terms)
            if quoted_recovery is None or terms.maturity_date <= self.market.today:
                return ()
        needed = market_data.needs(terms.product, terms.underlying, terms.currency)
        return tuple(sorted({(kind, name) for kind, name in needed if kind == _RISK.get(terms.service)}))

    def _swaps(self, alike: Sequence[SwapTerms]) -> Iterator[tuple[str, Unit]]:
        """Yield the compression identifier and the unit of each swap. All are on one index."""
        pricer, quotes = self._bumped(self._series(alike[0]))
        for start in range(0, len(alike), _SWAPS_AT_ONCE):
            batch = alike[start : start + _SWAPS_AT_ONCE]
            for terms, values in zip(batch, pricer.swap_units(batch), strict=True):
                yield terms.compression_id, self._unit(terms, values, quotes)

    def _single(self, terms: ProductTerms) -> Unit:
        pricer, quotes = self._bumped(self._series(terms))
        return self._unit(terms, pricer.unit(terms), quotes)

    def _unit(self, terms: ProductTerms, values: Floats, quotes: Quotes) -> Unit:
        coupon, ex_coupon_date = self._imminent_coupon(terms) if isinstance(terms, CdsTerms) else (0, None)
        return Unit(
            per_notional=float(values[0, 0]) + coupon,
            per_cost=float(values[1, 0]),
            measure=sensitivities.MEASURES[_RISK[terms.service]] if quotes else "",
            quotes=quotes,
            ladder=values[:, 1:] - values[:, :1],
            estimates=sorted(self._notes.of(terms)),
            coupon=coupon,
            ex_coupon_date=ex_coupon_date,
        )

    def _imminent_coupon(self, terms: CdsTerms) -> tuple[float, date | None]:
        """Return the value of a coupon that is earned and not yet paid, and the first trade date that misses it."""
        today = self.market.today
        first, *later = (today + timedelta(days) for days in range(-_COUPON_REACH_DAYS, _COUPON_REACH_DAYS))
        earned = list(protection.earned_coupons(terms, first, today, today))
        if not earned:
            return 0, None
        too_late = (traded for traded in later if not list(protection.earned_coupons(terms, traded, today, today)))
        return sum(amount * self.discount(terms.currency, day) for day, amount in earned), next(too_late, None)
