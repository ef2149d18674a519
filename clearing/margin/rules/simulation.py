"""The scenarios that margin is measured on: history, as it was and filtered, and named stresses."""

from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np

from clearing.margin.rules.parameters import Method, Stress
from clearing.market.rules import market_data
from clearing.market.rules.history import Days, Floats, open_days
from clearing.products.rules import indices
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.market import Market, overnight_index
from clearing.valuation.rules.scenarios import RECOVERY, Scenarios
from portal import calendars

# A stress moves rates by its short figure up to the first of these, by its long one from the second.
_SHORT_AND_LONG = (market_data.days_in("2Y"), market_data.days_in("10Y"))


class PastMoves:
    """Overlapping moves over the horizon, one ending on each of the last Business Days, oldest first."""

    def __init__(self, market: Market, method: Method) -> None:
        self.market = market
        self.method = method
        days = open_days(calendars.TARGET)
        days = days[: np.searchsorted(days, market.today.toordinal())]
        self.ends: Days = days[-method.scenarios :]
        self.starts: Days = days[-method.scenarios - method.horizon_days : -method.horizon_days]
        self.known = cache(self._known)

    def span(self, scenario: int) -> tuple[date, date]:
        """Return the days on which a scenario's move started and ended."""
        return date.fromordinal(int(self.starts[scenario])), date.fromordinal(int(self.ends[scenario]))

    def _known(self, kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
        """Return a series' moves, a row a scenario, with NaN where it has none. Too few raise Unpriceable."""
        if kind == RECOVERY:
            return np.zeros((len(self.ends), len(tenors)))
        moves = self.market.current(kind, name).moves(
            self.starts, self.ends, tenors, is_relative=kind != market_data.CURVE
        )
        count = int((~np.isnan(moves[:, 0])).sum())
        if count < self.method.least_scenarios:
            raise Unpriceable(
                f"The {name} {kind} has history for {count:,} scenarios, "
                f"and margin needs {self.method.least_scenarios:,}."
            )
        return moves

    def _basis(self, kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
        """Return how far a term index's curve moved beyond its overnight curve, a row a scenario."""
        index = indices.named(name, "")
        if kind != market_data.CURVE or index.is_overnight:
            return np.zeros((len(self.ends), len(tenors)))
        return self.known(kind, name, tenors) - self.known(kind, overnight_index(index.currency).name, tenors)

    def unfiltered(self) -> Scenarios:
        """Return the scenarios in which CDS spreads move as they did, and nothing else moves."""

        def moves(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
            if kind != market_data.SPREAD:
                return np.zeros((len(tenors), len(self.ends)))
            return np.nan_to_num(self.known(kind, name, tenors)).T

        return Scenarios(len(self.ends), moves)

    def both_ways(self, *, basis_only: bool = False) -> Scenarios:
        """Return every scenario filtered, and then every scenario as it was."""

        def moves(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
            past = (self._basis if basis_only else self.known)(kind, name, tenors)
            return np.nan_to_num(np.vstack([filtered(past, self.method.decay), past])).T

        return Scenarios(2 * len(self.ends), moves)


def filtered(moves: Floats, decay: float) -> Floats:
    """Scale each past move towards today's volatility, by (today's volatility / that day's + 1) / 2.

    A day's variance is `decay` of the day before's and the rest of its own move squared. It starts at the
    mean of all the squares.
    """
    is_known = ~np.isnan(moves[:, 0])
    squares = moves[is_known] ** 2
    scaled = moves.copy()
    if not squares.any():
        return scaled
    # The recurrence in closed form, in logs so that no power of the decay can overflow.
    ages = np.arange(len(squares) + 1)[:, None] * np.log(decay)
    shares = np.maximum(np.vstack([squares.mean(axis=0), (1 - decay) * squares]), 1e-300)
    log_variance = (np.logaddexp.accumulate(np.log(shares) - ages) + ages)[1:]
    scaled[is_known] *= (np.exp((log_variance[-1] - log_variance) / 2) + 1) / 2
    return scaled


def stressed(stresses: Sequence[Stress], kinds: Sequence[str]) -> Scenarios:
    """Return a scenario for each stress, which moves only these kinds of series."""

    def move(stress: Stress, kind: str, name: str, tenor: str) -> float:
        if kind not in kinds:
            return 0
        if kind == market_data.CURVE:
            shifts = (stress.short_rates_bp, stress.long_rates_bp)
            return float(np.interp(market_data.days_in(tenor), _SHORT_AND_LONG, shifts)) / 100
        if kind == market_data.FX:
            return float(np.log1p(stress.dollar_pct / 100)) * (1 if name.startswith("USD") else -1)
        return float(np.log1p(stress.spreads_pct / 100))

    def moves(kind: str, name: str, tenors: tuple[str, ...]) -> Floats:
        return np.array([[move(stress, kind, name, tenor) for stress in stresses] for tenor in tenors], dtype=float)

    return Scenarios(len(stresses), moves)
