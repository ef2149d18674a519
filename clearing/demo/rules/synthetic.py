"""A made-up market, from a seed. A day's figures depend on its date alone, however the clock came to it."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache

import numpy as np
from stdnum import isin

from clearing.market.rules import market_data
from clearing.market.rules.history import Days, Floats, History
from clearing.products.rules import indices
from clearing.products.rules.terms import reference_key

SEED = 20_140_725
EPOCH = date(1989, 1, 2)  # A Monday.
DECIMALS = 4
_MEMORY = 1500  # Weekdays over which a shock fades.

Points = dict[str, Floats]

CURVE_TENORS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y", "50Y")
CREDIT_TENORS = ("1Y", "3Y", "5Y", "7Y", "10Y")
FORWARD_TENORS = (market_data.SPOT, "3M", "1Y", "5Y")
EURIBOR = "EUR-EURIBOR"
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
INDICES = (*CURVES, EURIBOR)
STORED = [
    *((kind, name) for name in INDICES for kind in (market_data.CURVE, market_data.FIXING)),
    *((market_data.FX, pair) for pair in (*EURO_RATES, *FORWARDS)),
    *((market_data.SPREAD, name) for name in FIVE_YEAR_SPREADS_BP),
]
# These are not stored, and stand in when a trade needs them.
OTHER_DOLLAR_RATES = {"CLP": 950, "CNY": 7.1, "COP": 4000, "IDR": 16_500, "MYR": 4.2, "PEN": 3.5, "PHP": 58, "TWD": 31}
OTHER_SPREADS_BP = 100


def _years(tenor: str) -> float:
    return market_data.days_in(tenor) / 360


@dataclass(frozen=True)
class Weekdays:
    """The made-up market on each weekday from `first` to `last`."""

    first: date
    last: date

    @cached_property
    def _span(self) -> slice:
        first = int(np.busday_count(EPOCH, self.first))
        end = int(np.busday_count(EPOCH, self.last + timedelta(days=1)))
        return slice(max(first, 0), end)

    @property
    def ordinals(self) -> Days:
        weeks, weekday = np.divmod(np.arange(self._span.start, self._span.stop), 5)
        return np.asarray(EPOCH.toordinal() + 7 * weeks + weekday, dtype=np.int64)

    @property
    def days(self) -> list[date]:
        return [date.fromordinal(day) for day in self.ordinals.tolist()]

    def series(self) -> Iterator[tuple[str, str, Points]]:
        """Yield the kind, name and points of each series that a sandbox stores."""
        return ((kind, name, self.points(kind, name)) for kind, name in STORED)

    def points(self, kind: str, name: str) -> Points:
        """Return a series' figures by tenor, one a day. It is empty for a series that cannot be made up."""
        if kind == market_data.SPREAD:
            return self._spreads(name)
        if kind == market_data.FX:
            return self._exchange_rates(name)
        if kind == market_data.PRICE:
            return {market_data.SPOT: 99 * np.exp(self._drift(name, 0.001, 500))} if isin.is_valid(name) else {}
        if name not in INDICES:
            return {}
        curve = self._curve(name)
        if kind == market_data.CURVE:
            return curve
        return {
            tenor: curve.get(tenor, curve["1M"]) for tenor in indices.named(name, "").published or (market_data.SPOT,)
        }

    def _drift(self, name: str, daily: float, memory: int = _MEMORY) -> Floats:
        # A walk starts the same however long it is, so one that is a little too long serves many days.
        count = (self._span.stop // 256 + 1) * 256
        return daily * _walk(name, memory, count)[self._span]

    def _curve(self, name: str) -> Points:
        if name == EURIBOR:
            return {
                tenor: rates + 0.2 + self._drift("basis", 0.003) for tenor, rates in self._curve("EUR-ESTR").items()
            }
        level, rise = CURVES[name]
        short = level + self._drift("rates", 0.018) + self._drift(name, 0.015)
        slope = rise + self._drift(f"{name} slope", 0.015)
        return {tenor: short + slope * -np.expm1(-_years(tenor) / 6) for tenor in CURVE_TENORS}

    def _exchange_rates(self, pair: str) -> Points:
        wander = np.exp(self._drift(pair, 0.003))
        if pair in EURO_RATES:
            return {market_data.SPOT: EURO_RATES[pair] * wander}
        level, carry = FORWARDS.get(pair, (OTHER_DOLLAR_RATES.get(pair.removeprefix("USD/"), 0), 0))
        return {tenor: level * wander * np.exp(carry / 100 * _years(tenor)) for tenor in FORWARD_TENORS if level}

    def _spreads(self, reference: str) -> Points:
        key = reference_key(reference)
        name = next((each for each in FIVE_YEAR_SPREADS_BP if reference_key(each) == key), key)
        wander = self._drift("credit", 0.012, 500) + self._drift(name.partition(" Series")[0], 0.01, 500)
        five_years = FIVE_YEAR_SPREADS_BP.get(name, OTHER_SPREADS_BP) * np.exp(wander)
        return {tenor: five_years * (_years(tenor) / 5) ** 0.4 for tenor in CREDIT_TENORS}


@lru_cache(maxsize=64)
def _walk(name: str, memory: int, count: int) -> Floats:
    """Return a mean-reverting walk with fat tails, whose volatility comes in the same spells for every factor."""
    shocks = np.random.default_rng([SEED, zlib.crc32(name.encode())]).standard_t(6, count)
    age = np.arange(count)
    storminess = np.exp(0.3 * np.sin(age / 97) + 0.2 * np.sin(age / 23))
    return np.convolve(shocks * storminess, np.exp(-5 * np.arange(memory) / memory))


def stand_in(kind: str, name: str, first: date, last: date) -> History | None:
    """Return a made-up history of a series, or None if it cannot be made up."""
    weekdays = Weekdays(first, last)
    points = weekdays.points(kind, name)
    if not points:
        return None
    days = weekdays.ordinals
    return History(
        days, tuple(points), np.column_stack(list(points.values())).round(DECIMALS), np.ones(len(days), bool)
    )
