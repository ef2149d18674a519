"""Sensitivities laid out by series and tenor, and shaded by their size."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from clearing.products.rules.terms import reference_key

SHADES = 4
_DAYS = {"D": 1, "W": 7, "M": 30, "Y": 360}
_SCALES = ((10**6, "millions"), (10**3, "thousands"))
_FEWEST_UNITS = 10  # A grid is scaled down only if its largest cell then has two figures.


@dataclass(frozen=True)
class Bucket:
    """The gain when one tenor of one series rises."""

    name: str
    tenor: str
    amount: float


@dataclass(frozen=True)
class Cell:
    """An amount, and the whole number that stands for it at its grid's scale."""

    amount: float
    shown: int
    shade: int = 0  # From none, up to `SHADES` for the largest.

    @property
    def is_gain(self) -> bool:
        return self.amount > 0


@dataclass(frozen=True)
class Row:
    """One series, with a cell for each of the grid's tenors. A tenor that it has no quote for is None."""

    name: str
    cells: list[Cell | None]
    total: Cell


@dataclass(frozen=True)
class Grid:
    """Rows of sensitivities, the largest first."""

    tenors: list[str]
    rows: list[Row]
    total: Row
    scale: str  # Such as `thousands`. It is empty if the cells are in whole units.


def lay_out(buckets: Iterable[Bucket]) -> Grid | None:
    """Return the grid of these buckets, summing those for one quote, or None if all of them round to nothing."""
    names: dict[str, str] = {}
    amounts = defaultdict[tuple[str, str], float](float)
    for each in buckets:
        name = names.setdefault(reference_key(each.name), each.name)
        amounts[name, each.tenor] += each.amount
    felt = [quote for quote, amount in amounts.items() if round(amount)]
    if not felt:
        return None
    tenors = sorted({tenor for _, tenor in felt}, key=_days_in)
    largest = max(map(abs, amounts.values()))
    size, scale = next((each for each in _SCALES if largest >= _FEWEST_UNITS * each[0]), (1, ""))

    def plain(amount: float) -> Cell:
        return Cell(amount, round(amount / size))

    def shaded(amount: float) -> Cell:
        shown = round(amount / size)
        shade = math.ceil(SHADES * abs(amount) / largest) if shown else 0
        return Cell(amount, shown, shade)

    totals = defaultdict[str, float](float)
    by_tenor = defaultdict[str, float](float)
    for (name, tenor), amount in amounts.items():
        totals[name] += amount
        by_tenor[tenor] += amount
    rows = []
    for name in sorted({name for name, _ in felt}, key=lambda name: (-abs(totals[name]), name)):
        cells = [shaded(amounts[name, tenor]) if (name, tenor) in amounts else None for tenor in tenors]
        rows.append(Row(name, cells, plain(totals[name])))
    total = Row("Total", [plain(by_tenor[tenor]) for tenor in tenors], plain(sum(totals.values())))
    return Grid(tenors, rows, total, scale)


def _days_in(tenor: str) -> int:
    """Return the rough number of days in a tenor, to sort by. Spot has none."""
    return int(tenor[:-1]) * _DAYS[tenor[-1]] if tenor else 0
