"""A series' figures as arrays, a row a day and a column a tenor."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from clearing.market.rules import market_data
from portal import calendars

Floats = NDArray[np.float64]
Days = NDArray[np.int64]  # Ordinals of dates.


@dataclass(frozen=True, eq=False)
class History:
    """The figures of one series, oldest day first."""

    days: Days
    tenors: tuple[str, ...]
    values: Floats  # NaN where a day lacks a tenor.
    is_synthetic: NDArray[np.bool_]
    carried: frozenset[date] = frozenset()  # The days whose figures are the close before, carried forward.

    @classmethod
    def from_rows(
        cls, rows: Iterable[tuple[date, Mapping[str, object], bool]], carried: Iterable[date] = ()
    ) -> "History":
        """Build a history from each day's figures by tenor. Of two rows for one day, the later stands."""
        by_day = sorted({row[0]: row for row in rows}.values(), key=lambda row: row[0])
        tenors = tuple(sorted({tenor for _, points, _ in by_day for tenor in points}, key=market_data.days_in))
        return cls(
            np.array([day.toordinal() for day, _, _ in by_day], dtype=np.int64),
            tenors,
            np.array([[points.get(tenor, "nan") for tenor in tenors] for _, points, _ in by_day], dtype=float),
            np.array([is_synthetic for _, _, is_synthetic in by_day], dtype=bool),
            frozenset(carried),
        )

    @property
    def latest(self) -> date:
        return date.fromordinal(int(self.days[-1]))

    def before(self, day: date) -> "History | None":
        """Return the part of this history that is earlier than the day, or None if there is none."""
        count = np.searchsorted(self.days, day.toordinal())
        if not count:
            return None
        return History(self.days[:count], self.tenors, self.values[:count], self.is_synthetic[:count], self.carried)

    def is_carried(self, day: date) -> bool:
        """Return whether that day's figures are an earlier close's, carried forward."""
        return day in self.carried

    def over(self, other: "History") -> "History":
        """Return these figures, filled in with the other's on the days that have none."""
        tenors = tuple(sorted({*self.tenors, *other.tenors}, key=market_data.days_in))
        blocks = [np.column_stack([each.on(each.days, tenor) for tenor in tenors]) for each in (self, other)]
        days, first = np.unique(np.concatenate([self.days, other.days]), return_index=True)
        values = np.vstack(blocks)
        flags = np.append(self.is_synthetic, other.is_synthetic)
        carried = self.carried | {day for day in other.carried if day.toordinal() not in self.days}
        return History(days, tenors, values[first], flags[first], carried)

    def on(self, days: Days, tenor: str) -> Floats:
        """Return a tenor's figures on those very days, with NaN for each day that has none."""
        if tenor not in self.tenors:
            return np.full(len(days), np.nan)
        rows = np.minimum(np.searchsorted(self.days, days), len(self.days) - 1)
        return np.where(self.days[rows] == days, self.values[rows, self.tenors.index(tenor)], np.nan)

    def moves(self, starts: Days, ends: Days, tenors: Sequence[str], *, is_relative: bool) -> Floats:
        """Return the change over each span, a row a span: in logs if relative, and NaN where it is not known.

        A day with no figures takes the last before it. A tenor that either end lacks moves as its neighbours do.
        """
        first = np.searchsorted(self.days, starts, side="right") - 1
        last = np.searchsorted(self.days, ends, side="right") - 1
        gaps = np.maximum(starts - self.days[first], ends - self.days[last])
        # A step from a real figure to a made-up one is no move of any market.
        is_known = (
            (first >= 0)
            & (gaps <= market_data.LONGEST_GAP_DAYS)
            & (self.is_synthetic[first] == self.is_synthetic[last])
        )
        changes = (
            np.log(self.values[last] / self.values[first]) if is_relative else self.values[last] - self.values[first]
        )
        present = ~np.isnan(changes) & is_known[:, None]
        own = np.array([market_data.days_in(tenor) for tenor in self.tenors])
        wanted = np.array([market_data.days_in(tenor) for tenor in tenors])
        moves = np.full((len(ends), len(tenors)), np.nan)
        left = present.any(axis=1)
        # Spans that have the same tenors are interpolated together.
        while left.any():
            columns = present[left.argmax()]
            rows = (present == columns).all(axis=1)
            moves[rows] = changes[rows][:, columns] @ interpolation(own[columns], wanted)
            left &= ~rows
        return moves


# Gives a series by its kind and name, or None if there is none.
Source = Callable[[str, str], History | None]


def interpolation(known: NDArray[np.generic], wanted: NDArray[np.generic]) -> Floats:
    """Return the matrix that takes values at the known places to the wanted: straight between, level beyond."""
    return np.array([np.interp(wanted.astype(float), known.astype(float), unit) for unit in np.eye(len(known))])


@calendars.cached(maxsize=64)
def open_days(centre: str) -> Days:
    """Return the ordinal of every day on which a financial centre is open."""
    days = np.arange(calendars.EARLIEST.toordinal(), calendars.LATEST.toordinal(), dtype=np.int64)
    is_weekday = (days - 1) % 7 < 5
    return np.setdiff1d(days[is_weekday], [day.toordinal() for day in calendars.holidays(centre)])
