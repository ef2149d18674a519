"""What a series' page leads with: its recent closes, at the tenors that stand for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from operator import itemgetter

from django.db.models import QuerySet

from clearing.market.models import Observation

MOST_CLOSES = 130  # This is about six months.
MOST_TENORS = 3
BENCHMARK_TENORS = ("1Y", "5Y", "10Y")


@dataclass(frozen=True)
class Trend:
    """One tenor's figures by day, oldest first. A series with no tenors has one trend, whose tenor is empty."""

    tenor: str
    closes: list[tuple[date, Decimal]]

    @property
    def figures(self) -> list[float]:
        return [float(figure) for _, figure in self.closes]

    @property
    def latest(self) -> Decimal:
        return self.closes[-1][1]

    @property
    def highest(self) -> tuple[date, Decimal]:
        return max(self.closes, key=itemgetter(1))

    @property
    def lowest(self) -> tuple[date, Decimal]:
        return min(self.closes, key=itemgetter(1))

    @property
    def previous_day(self) -> date | None:
        return self.closes[-2][0] if len(self.closes) > 1 else None

    @property
    def move(self) -> Decimal | None:
        """Return the change from the close before the latest, or None if there is only one."""
        return self.latest - self.closes[-2][1] if len(self.closes) > 1 else None


def recent(observations: QuerySet[Observation]) -> list[Observation]:
    """Return the latest of one series' observations, oldest first."""
    return list(observations.order_by("-date")[:MOST_CLOSES])[::-1]


def for_closes(closes: Sequence[Observation]) -> list[Trend]:
    """Return a trend for each of up to three tenors of the last of these closes."""
    if not closes:
        return []
    return [
        Trend(tenor, [(each.date, Decimal(each.points[tenor])) for each in closes if tenor in each.points])
        for tenor in _leading_tenors(list(closes[-1].figures))
    ]


def _leading_tenors(tenors: list[str]) -> list[str]:
    """Return all of a few tenors. Of more, return the benchmarks, or else the shortest, middle and longest."""
    if len(tenors) <= MOST_TENORS:
        return tenors
    if set(BENCHMARK_TENORS) <= set(tenors):
        return list(BENCHMARK_TENORS)
    return [tenors[0], tenors[len(tenors) // 2], tenors[-1]]
