"""The market that one day's valuations are made on: that day's date, and the last close's quotes."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from clearing.market.rules import market_data, publication
from clearing.market.rules.history import Days, Floats, History, Source
from clearing.products.rules import indices
from clearing.products.rules.indices import Index
from clearing.valuation.rules import par_curves
from clearing.valuation.rules.curves import Curve, Unpriceable
from portal import calendars

EURO = "EUR"
# A pair with fewer days of its own, such as one that has only NDFs' fixings, takes the rest from its rates to the euro.
_FEWEST_DAYS_TO_STAND_ALONE = 250


def overnight_index(currency: str) -> Index:
    """Return the overnight index that a currency is discounted at, or raise Unpriceable if it has none."""
    for index in indices.KNOWN:
        if index.is_overnight and index.currency == currency:
            return index
    raise Unpriceable(f"There is no overnight index to discount {currency} at.")


def days_a_year(index: Index) -> int:
    """Return the number of days in a year under the index's day count."""
    return 360 if index.day_count == "ACT/360" else 365


def overnight_fixing_days(index: Index, since: date, until: date) -> list[date]:
    """Return the day whose fixing is earned on each calendar day from `since` to the day before `until`."""
    days = (since + timedelta(days=count) for count in range((until - since).days))
    return [calendars.adjust(day, "PRECEDING", publication.fixing_centres(index)) for day in days]


def _comes_daily(stated: History | None, day: date) -> bool:
    """Return whether a pair had a rate of its own on a Business Day just before this one, so that one is expected."""
    earlier = stated and stated.before(day)
    if not earlier or (day - earlier.latest).days > market_data.LONGEST_GAP_DAYS:
        return False
    return calendars.is_open(earlier.latest, (calendars.TARGET,))


def _missing_fixing(name: str, day: date, tenor: str = market_data.SPOT) -> Unpriceable:
    series = f"{name} {tenor}".strip()
    return Unpriceable(f"The {series} fixing for {day} is missing.")


@calendars.pinned(lambda market: market.holidays)
class Market:
    """The quotes, fixings and curves that are known as one day begins. A missing figure raises Unpriceable."""

    def __init__(self, today: date, source: Source, fixing_grace_days: int = market_data.FIXING_GRACE_DAYS) -> None:
        self.today = today
        self.holidays = calendars.in_force()
        self._source = cache(source)
        self._fixing_grace_days = fixing_grace_days
        self.published = cache(self._published)
        self._histories: dict[market_data.Name, History | None] = {}
        self._curves: dict[str, Curve] = {}
        self._per_euro = {EURO: 1.0}

    def history(self, kind: str, name: str) -> History | None:
        """Return a series' figures from before today, or None if it has none."""
        key = market_data.key_of(kind, name)
        if key not in self._histories:
            self._histories[key] = self._exchange_rates(name) if kind == market_data.FX else self._stated(kind, name)
        return self._histories[key]

    def _exchange_rates(self, pair: str) -> History | None:
        """Return a pair's own rates. Where those are stale or few, its rates to the euro are crossed."""
        stated = self._stated(market_data.FX, pair)
        if stated is None or not self._is_current(market_data.FX, pair, stated):
            return self._crossed(pair) or stated
        if len(stated.days) < _FEWEST_DAYS_TO_STAND_ALONE and (crossed := self._crossed(pair)):
            return stated.over(crossed)
        return stated

    def _stated(self, kind: str, name: str) -> History | None:
        """Return a series' figures from before today, just as the source has them."""
        found = self._source(kind, name)
        return found and found.before(self.today)

    def _crossed(self, pair: str) -> History | None:
        """Return a pair's spot rates as its two currencies' rates to the euro imply them."""
        if EURO in pair:
            return None
        first, second = (self.history(market_data.FX, f"{EURO}/{currency}") for currency in pair.split("/"))
        if not (first and second):
            return None
        rates = second.on(first.days, market_data.SPOT) / first.on(first.days, market_data.SPOT)
        kept = ~np.isnan(rates)
        flags = first.is_synthetic | second.is_synthetic[np.searchsorted(second.days[:-1], first.days)]
        carried = first.carried | second.carried
        return History(first.days[kept], (market_data.SPOT,), rates[kept, None], flags[kept], carried).before(
            self.today
        )

    def _is_current(self, kind: str, name: str, history: History | None) -> bool:
        return history is not None and history.latest >= market_data.due_date(kind, name, self.today)

    def has(self, kind: str, name: str) -> bool:
        """Return whether a series reaches the last close."""
        return self._is_current(kind, name, self.history(kind, name))

    def current(self, kind: str, name: str) -> History:
        """Return a series' history, or raise Unpriceable if it does not reach the last close."""
        history = self.history(kind, name)
        if history is None or not self._is_current(kind, name, history):
            latest = f" Its latest is of {history.latest}." if history else ""
            raise Unpriceable(
                f"The {name} {kind} for {market_data.due_date(kind, name, self.today)} is missing.{latest}"
            )
        return history

    def quotes(self, kind: str, name: str) -> tuple[tuple[str, ...], Floats]:
        """Return a series' tenors, and its figure for each at the last close."""
        history = self.current(kind, name)
        # A day on which the house was shut may have only an NDF's fixing. The forwards then stay at the last close.
        while kind == market_data.FX and np.isnan(history.values[-1]).any():
            earlier = history.before(history.latest)
            if earlier is None or not self._is_current(kind, name, earlier):
                break
            history = earlier
        present = np.flatnonzero(~np.isnan(history.values[-1]))
        # Part of a close must not pass for the whole. A tenor that is withdrawn is missed for five closes.
        recent = history.values[-6:][history.is_synthetic[-6:] == history.is_synthetic[-1]]
        longest = np.flatnonzero(~np.isnan(recent).all(axis=0))[-1]
        if longest > present[-1]:
            raise Unpriceable(f"The {name} {kind} for {history.latest} lacks its {history.tenors[longest]} point.")
        return tuple(history.tenors[at] for at in present), history.values[-1, present]

    def fixings(self, kind: str, name: str, days: Days, tenor: str = market_data.SPOT) -> Floats:
        """Return the figures of those very days. None of them is estimated, so a missing one is an error."""
        found = self._figures(kind, name, days, tenor)
        missing = days[np.isnan(found)]
        if missing.size:
            raise _missing_fixing(name, date.fromordinal(int(missing[0])), tenor)
        return found

    def fixing(self, kind: str, name: str, day: date, tenor: str = market_data.SPOT) -> float:
        """Return the figure of that very day, or raise Unpriceable if it is missing."""
        return float(self.fixings(kind, name, np.array([day.toordinal()]), tenor)[0])

    def _figures(self, kind: str, name: str, days: Days, tenor: str) -> Floats:
        history = self.history(kind, name)
        return history.on(days, tenor) if history else np.full(len(days), np.nan)

    def _published(self, kind: str, name: str, day: date, tenor: str = market_data.SPOT) -> float | None:
        """Return the publisher's own figure for that day, if the house has it. A carried close is not one."""
        stated = self._stated(kind, name)
        histories = [stated] if _comes_daily(stated, day) else [stated, self.history(kind, name)]
        for history in histories:
            if history and not history.is_carried(day):
                figure = float(history.on(np.array([day.toordinal()]), tenor)[0])
                if not np.isnan(figure):
                    return figure
        return None

    def is_overdue(self, due_on: date) -> bool:
        """Return whether a fixing that should have come on that day is too late to be estimated any longer."""
        return publication.is_overdue(due_on, self.today, self._fixing_grace_days)

    def index_fixings(self, index: Index, days: Days, tenor: str = market_data.SPOT) -> Floats:
        """Return the index's fixings in percent. One that is not in yet is taken from the curve until it is overdue."""
        found = self._figures(market_data.FIXING, index.name, days, tenor)
        is_missing = np.isnan(found)
        if is_missing.any():
            oldest = date.fromordinal(int(days[is_missing].min()))
            if self.is_overdue(publication.published_on(index, oldest)):
                raise _missing_fixing(index.name, oldest, tenor)
            found[is_missing] = self._rate_from_curve(index, tenor)
        return found

    def _rate_from_curve(self, index: Index, tenor: str) -> float:
        """Return the curve's simple rate, in percent, for a loan from today over the tenor or overnight."""
        end = par_curves.tenor_end(self.today, tenor or "1D")
        growth = 1 / float(self.curve(index).discounts([end])[0])
        return 100 * (growth - 1) * days_a_year(index) / (end - self.today).days

    def exchange_fixing(self, pair: str, day: date) -> float:
        """Return the pair's rate of that very day. Until it is overdue, the newest rate by then stands in."""
        if (rate := self.published(market_data.FX, pair, day)) is not None:
            return rate
        history = self.history(market_data.FX, pair)
        earlier = history and history.before(day + calendars.ONE_DAY)
        if earlier is None or self.is_overdue(day) or (day - earlier.latest).days > market_data.LONGEST_GAP_DAYS:
            raise _missing_fixing(pair, day)
        return self.fixing(market_data.FX, pair, earlier.latest)

    def overnight_rate(self, currency: str) -> float:
        """Return the last close's overnight fixing in percent, or the last one published until that is overdue."""
        index = overnight_index(currency)
        centres = (calendars.TARGET, *publication.fixing_centres(index))
        return self._fixing_or_last(index, calendars.add_business_days(self.today, -1, centres))

    def mean_overnight_rate(self, currency: str, since: date, until: date) -> float:
        """Return the mean overnight rate, in percent, of the calendar days from `since` to the day before `until`."""
        index = overnight_index(currency)
        rates = [self._fixing_or_last(index, day) for day in overnight_fixing_days(index, since, until)]
        return rates[0] if len(set(rates)) == 1 else sum(rates) / len(rates)

    def _fixing_or_last(self, index: Index, day: date) -> float:
        if (rate := self.published(market_data.FIXING, index.name, day)) is not None:
            return rate
        history = self.history(market_data.FIXING, index.name)
        known = history and history.before(day)
        if known is None:
            raise _missing_fixing(index.name, day)
        first_missing = calendars.add_business_days(known.latest, 1, publication.fixing_centres(index))
        if self.is_overdue(publication.published_on(index, first_missing)):
            raise _missing_fixing(index.name, first_missing)
        return self.fixing(market_data.FIXING, index.name, known.latest)

    def curve(self, index: Index) -> Curve:
        """Return the index's curve, fitted to the last close's par rates."""
        if index.name not in self._curves:
            tenors, rates = self.quotes(market_data.CURVE, index.name)
            discount = None if index.is_overnight else self.curve(overnight_index(index.currency))
            self._curves[index.name] = par_curves.fit(self.today, index.name, tenors, rates, discount)
        return self._curves[index.name]

    def rate(self, currency: str, into: str) -> float:
        """Return what one unit of a currency is worth in another, at the last close."""
        return 1.0 if currency == into else self._euro_rate(into) / self._euro_rate(currency)

    def _euro_rate(self, currency: str) -> float:
        if currency not in self._per_euro:
            pair = f"{EURO}/{currency}"
            self._per_euro[currency] = self.fixing(market_data.FX, pair, self.current(market_data.FX, pair).latest)
        return self._per_euro[currency]

    @property
    def last_close(self) -> date:
        return calendars.add_business_days(self.today, -1, (calendars.TARGET,))
