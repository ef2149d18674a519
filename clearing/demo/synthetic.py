"""A made-up market, from a seed. A day's figures depend on its date alone, however the clock came to it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from clearing.market import rules
from clearing.valuation.curves import Floats

SEED = 20_140_725
EPOCH = np.datetime64("1989-01-02")
_MEMORY = 1500  # Weekdays over which a shock fades.

Points = dict[str, Floats]

CURVE_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y", "50Y")
CREDIT_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
FORWARD_TENORS = (rules.SPOT, "3M", "1Y", "5Y")
# In percent: the short end, and how much higher the long end stands.
CURVES = {"USD-SOFR": (3.4, 0.6), "GBP-SONIA": (3.7, 0.6), "EUR-ESTR": (2.0, 0.6)}
EURO_RATES = {"EUR/USD": 1.15, "EUR/GBP": 0.86}
# Units to the dollar, and the yearly carry in percent.
FORWARDS = {"USD/INR": (87.5, 2.0), "USD/BRL": (5.3, 6.0), "USD/KRW": (1400, -1.0)}
FIVE_YEAR_SPREADS_BP = {
    "Europe Main Series 45": 58,
    "Europe Main Series 46": 62,
    "Europe Crossover Series 45": 290,
    "Vantrelle Energie SA": 85,
    "Korvath Stahl AG": 410,
}


def _years(tenor: str) -> float:
    return rules.days_in(tenor) / 360


@dataclass(frozen=True)
class History:
    """Each weekday from `first` to `last`."""

    first: date
    last: date

    @cached_property
    def _span(self) -> slice:
        return slice(int(np.busday_count(EPOCH, self.first)), int(np.busday_count(EPOCH, np.datetime64(self.last) + 1)))

    @property
    def days(self) -> list[date]:
        return list(np.busday_offset(EPOCH, np.arange(self._span.start, self._span.stop)).astype(date))

    def _drift(self, name: str, daily: float, memory: int = _MEMORY) -> Floats:
        """A mean-reverting walk with fat tails, whose volatility comes in the same spells for every factor."""
        count = self._span.stop
        shocks = np.random.default_rng([SEED, zlib.crc32(name.encode())]).standard_t(6, count)
        age = np.arange(count)
        storminess = np.exp(0.3 * np.sin(age / 97) + 0.2 * np.sin(age / 23))
        fading = np.exp(-5 * np.arange(memory) / memory)
        return daily * np.convolve(shocks * storminess, fading)[self._span]

    def series(self) -> Iterator[tuple[str, str, Points]]:
        world, credit = self._drift("rates", 0.018), self._drift("credit", 0.012, 500)
        curves = {name: self._curve(name, short + world, rise) for name, (short, rise) in CURVES.items()}
        basis = 0.2 + self._drift("basis", 0.003)
        curves["EUR-EURIBOR"] = {tenor: rates + basis for tenor, rates in curves["EUR-ESTR"].items()}
        for name, curve in curves.items():
            yield rules.CURVE, name, curve
            fixings = {rules.SPOT: curve["1M"]} if name in CURVES else {each: curve[each] for each in CURVE_TENORS[:4]}
            yield rules.FIXING, name, fixings
        for pair, level in EURO_RATES.items():
            yield rules.FX, pair, {rules.SPOT: level * np.exp(self._drift(pair, 0.003))}
        for pair, (level, carry) in FORWARDS.items():
            spot = level * np.exp(self._drift(pair, 0.003))
            yield rules.FX, pair, {tenor: spot * np.exp(carry / 100 * _years(tenor)) for tenor in FORWARD_TENORS}
        for name, level in FIVE_YEAR_SPREADS_BP.items():
            five_years = level * np.exp(credit + self._drift(name.partition(" Series")[0], 0.01, 500))
            yield rules.SPREAD, name, {tenor: five_years * (_years(tenor) / 5) ** 0.4 for tenor in CREDIT_TENORS}

    def _curve(self, name: str, level: Floats, rise: float) -> Points:
        short, slope = level + self._drift(name, 0.015), rise + self._drift(f"{name} slope", 0.015)
        return {tenor: short + slope * -np.expm1(-_years(tenor) / 6) for tenor in CURVE_TENORS}
