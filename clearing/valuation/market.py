"""The market that one day's valuations are made on: that day's date, and the last close's quotes."""

from datetime import date

import numpy as np

from clearing.market import rules
from clearing.market.history import Days, Floats, History, Source
from clearing.products import indices
from clearing.products.indices import Index
from clearing.valuation import par_curves
from clearing.valuation.curves import Curve, Unpriceable
from portal import calendars

EURO = "EUR"


def overnight_index(currency: str) -> Index:
    for index in indices.KNOWN:
        if index.is_overnight and index.currency == currency:
            return index
    raise Unpriceable(f"There is no overnight index to discount {currency} at.")


class Market:
    def __init__(self, today: date, source: Source) -> None:
        self.today, self._source = today, source
        self._histories: dict[rules.Name, History | None] = {}
        self._curves: dict[str, Curve] = {}
        self._per_euro = {EURO: 1.0}

    def history(self, kind: str, name: str) -> History | None:
        key = rules.key_of(kind, name)
        if key not in self._histories:
            found = self._stated(kind, name)
            if kind == rules.FX and not self._is_current(kind, name, found):
                found = self._crossed(name) or found
            self._histories[key] = found
        return self._histories[key]

    def _stated(self, kind: str, name: str) -> History | None:
        found = self._source(kind, name)
        return found and found.before(self.today)

    def _crossed(self, pair: str) -> History | None:
        if EURO in pair:
            return None
        first, second = (self.history(rules.FX, f"{EURO}/{currency}") for currency in pair.split("/"))
        if not (first and second):
            return None
        rates = second.on(first.days, rules.SPOT) / first.on(first.days, rules.SPOT)
        kept = ~np.isnan(rates)
        flags = first.is_synthetic | second.is_synthetic[np.searchsorted(second.days[:-1], first.days)]
        return History(first.days[kept], (rules.SPOT,), rates[kept, None], flags[kept]).before(self.today)

    def _is_current(self, kind: str, name: str, history: History | None) -> bool:
        return history is not None and history.latest >= rules.due_date(kind, name, self.today)

    def has(self, kind: str, name: str) -> bool:
        return self._is_current(kind, name, self.history(kind, name))

    def current(self, kind: str, name: str) -> History:
        """A series that reaches the last close."""
        history = self.history(kind, name)
        if history is None or not self._is_current(kind, name, history):
            latest = f" Its latest is of {history.latest}." if history else ""
            raise Unpriceable(f"The {name} {kind} for {rules.due_date(kind, name, self.today)} is missing.{latest}")
        return history

    def quotes(self, kind: str, name: str) -> tuple[tuple[str, ...], Floats]:
        history = self.current(kind, name)
        present = np.flatnonzero(~np.isnan(history.values[-1]))
        # Part of a close must not pass for the whole. A tenor that is withdrawn is missed for five closes.
        recent = history.values[-6:][history.is_synthetic[-6:] == history.is_synthetic[-1]]
        if (longest := np.flatnonzero(~np.isnan(recent).all(axis=0))[-1]) > present[-1]:
            raise Unpriceable(f"The {name} {kind} for {history.latest} lacks its {history.tenors[longest]} point.")
        return tuple(history.tenors[at] for at in present), history.values[-1, present]

    def fixings(self, kind: str, name: str, days: Days, tenor: str = rules.SPOT) -> Floats:
        history = self.history(kind, name)
        found = history.on(days, tenor) if history else np.full(len(days), np.nan)
        if (missing := days[np.isnan(found)]).size:
            label = " ".join(filter(None, (name, tenor)))
            raise Unpriceable(f"The {label} fixing for {date.fromordinal(int(missing[0]))} is missing.")
        return found

    def fixing(self, kind: str, name: str, day: date, tenor: str = rules.SPOT) -> float:
        return float(self.fixings(kind, name, np.array([day.toordinal()]), tenor)[0])

    def overnight_rate(self, currency: str) -> float:
        """The last fixing, in percent."""
        name = overnight_index(currency).name
        return self.fixing(rules.FIXING, name, rules.due_date(rules.FIXING, name, self.today))

    def curve(self, index: Index) -> Curve:
        if index.name not in self._curves:
            tenors, rates = self.quotes(rules.CURVE, index.name)
            discount = None if index.is_overnight else self.curve(overnight_index(index.currency))
            self._curves[index.name] = par_curves.fit(self.today, index.name, tenors, rates, discount)
        return self._curves[index.name]

    def rate(self, currency: str, into: str) -> float:
        """What one unit of a currency is worth in another."""
        return 1.0 if currency == into else self._euro_rate(into) / self._euro_rate(currency)

    def _euro_rate(self, currency: str) -> float:
        if currency not in self._per_euro:
            pair = f"{EURO}/{currency}"
            self._per_euro[currency] = self.fixing(rules.FX, pair, self.current(rules.FX, pair).latest)
        return self._per_euro[currency]

    @property
    def last_close(self) -> date:
        return calendars.add_business_days(self.today, -1, (calendars.TARGET,))
