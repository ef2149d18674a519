"""The trades that are each of a kind: swaps and NDFs on their own dates, at about the day's market."""

import math
import random
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from clearing.demo.rules import products, synthetic
from clearing.demo.rules.books import MILLION, POSITIONS, Position
from clearing.demo.rules.cast import DESKS
from clearing.demo.rules.products import Row
from clearing.market.rules import market_data
from clearing.products.rules import rolls
from portal import calendars

LONG_YEARS = (4, 5, 5, 6, 7, 8, 9, 10, 10, 15, 20)
SHORT_YEARS = (1, 2, 3, 3, 4, 5, 6, 7, 9)
# The chance that a position is traded on a given day, and such a trade's size beside those that opened it.
TRADED = 0.45
DAYS_SHARES = (-0.5, -0.3, 0.2, 0.4, 0.6)


class Dealer:
    """A seeded source of trades, a day at a time, as rows of a trades file.

    The order of the days alone decides their accounts and sizes, so every start date gives much the same books.
    """

    def __init__(self, first_day: date) -> None:
        self._days = 0
        self._swaps = set[tuple[str, date]]()  # The index and start of each.
        self.start_day(first_day)

    def start_day(self, day: date) -> None:
        """Deal from now on at the close before this day."""
        self.day = day
        self.random = random.Random(self._days)
        self.close = synthetic.Weekdays(day - timedelta(days=7), day - calendars.ONE_DAY)
        self.count = 0
        self._days += 1

    def opening_books(self) -> list[Row]:
        """Return the trades that make up every position. Most of the swaps began some time ago."""
        return [
            self._large_trade(position, share=1, is_seasoned=self.random.random() < 0.75)
            for position in POSITIONS
            for _ in range(position.trades)
        ]

    def days_trades(self) -> list[Row]:
        """Return a day's trades, each of which adds to a position or takes from it."""
        traded = [position for position in POSITIONS if self.random.random() < TRADED]
        return [self._large_trade(position, share=self.random.choice(DAYS_SHARES)) for position in traded]

    def small_swaps(self, number: int) -> list[Row]:
        """Return small swaps in either direction, on many dates, most of them for the busiest accounts."""
        positions = [each for each in POSITIONS if each.service == "RATES"]
        rows = []
        for position in self.random.choices(positions, [each.trades**2 for each in positions], k=number):
            index = self.random.choice(products.INDICES)
            terms = self._swap(index, self.random.choice(SHORT_YEARS), is_seasoned=self.random.random() < 0.6)
            notional = self.random.randint(3, 60) * MILLION
            rows.append(self._trade(position, terms, notional, adds=self.random.random() < 0.5))
        return rows

    def _large_trade(self, position: Position, *, share: float, is_seasoned: bool = False) -> Row:
        millions = abs(share) * position.millions / position.trades * self.random.uniform(0.6, 1.4)
        if position.service == "RATES":
            years = self.random.choice(LONG_YEARS)
            terms = self._swap(position.underlying, years, is_seasoned=is_seasoned)
            millions = math.ceil(millions * (10 / years) ** 0.8 / 5) * 5
        elif position.service == "CDS":
            terms = products.credit(position.underlying, self.day.year + 5)
        else:
            terms = self._forward()
        return self._trade(position, terms, math.ceil(millions) * MILLION, adds=share > 0)

    def _trade(self, position: Position, terms: Row, notional: int, *, adds: bool) -> Row:
        self.count += 1
        long, short = ("pay", "receive") if position.service == "RATES" else ("buy", "sell")
        return terms | {
            "trade_id": f"TS-{self.day:%y%m%d}-B{self.count:03}",
            "trade_date": self.day,
            "account": position.buyer,
            "counterparty_account": position.seller,
            "direction": long if adds else short,
            "notional": notional,
            "desk": self.random.choice(DESKS[position.service]),
            "counterparty_desk": self.random.choice(DESKS[position.service]),
        }

    def _swap(self, index: str, years_left: int, *, is_seasoned: bool) -> Row:
        """Return the terms of a swap with about this long to run, at a rate a few basis points from par."""
        days_ago = self.random.randint(20, 1000) if is_seasoned else -self.random.choice((2, 2, 30, 60, 120))
        start = self._unused_start(index, self.day - timedelta(days=days_ago))
        years = years_left + max(round(days_ago / 365), 0)
        maturity = rolls.roll(start, 12 * years, str(start.day))
        rate_pct = self._quote(market_data.CURVE, index, maturity) + self.random.uniform(-0.06, 0.06)
        return products.swap(index, Decimal(f"{rate_pct:.3f}"), start, maturity)

    def _unused_start(self, index: str, earliest: date) -> date:
        """Return a Business Day on which no other swap on the index starts, so that this one compresses with none."""
        start = calendars.adjust(earliest, "FOLLOWING", (calendars.TARGET,))
        # The standard swaps start on a third Wednesday.
        while (index, start) in self._swaps or start == rolls.roll(start, 0, rolls.THIRD_WEDNESDAY):
            start = calendars.add_business_days(start, 1, (calendars.TARGET,))
        self._swaps.add((index, start))
        return start

    def _forward(self) -> Row:
        """Return the terms of an NDF that settles in two months to a year, at the last close's rate."""
        pair = self.random.choice(list(synthetic.FORWARDS))
        settles = self.day + timedelta(days=self.random.randint(60, 360))
        rate = self._quote(market_data.FX, pair, settles)
        return products.forward(pair, Decimal(f"{rate:.5g}"), settles)

    def _quote(self, kind: str, name: str, until: date) -> float:
        """Return a series' figure at the last close for the term that ends on a day, between its tenors."""
        points = self.close.points(kind, name)
        tenor_days = [market_data.days_in(tenor) for tenor in points]
        return float(np.interp((until - self.day).days, tenor_days, [figures[-1] for figures in points.values()]))
