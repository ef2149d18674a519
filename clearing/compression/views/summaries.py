"""The before and after that Opportunities, an election's preview and a run all lead with."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.safestring import SafeString

from clearing.compression.rules.savings import Saving
from portal.web import charts


@dataclass(frozen=True)
class BeforeAndAfter:
    """What `compression/before_and_after.html` shows. Each currency's gross notional is drawn to its own scale."""

    lines: Sequence[Saving]

    @property
    def before(self) -> int:
        return sum(line.contracts_before for line in self.lines)

    @property
    def after(self) -> int:
        return sum(line.contracts_after for line in self.lines)

    @property
    def removed(self) -> int:
        return self.before - self.after

    def contracts_chart(self) -> SafeString:
        series = {
            "Before": [line.contracts_before for line in self.lines],
            "After": [line.contracts_after for line in self.lines],
        }
        bars = charts.bars(
            [line.currency for line in self.lines],
            series,
            value_formatter=lambda count: f"{count:,.0f}",
            y_labels=_whole_ticks(max(series["Before"])),
            print_values=True,
            print_values_position="top",
            height=220,
        )
        return charts.inline(bars, f"Contracts by currency: {self.before:,} before and {self.after:,} after.")


def _whole_ticks(highest: int) -> list[int]:
    """Return up to five round counts from zero to above the highest, since there is no half a contract."""
    steps = (digit * 10**power for power in range(12) for digit in (1, 2, 5))
    step = next(each for each in steps if highest < 4 * each)
    return list(range(0, highest + step + 1, step))
