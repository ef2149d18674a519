from collections.abc import Callable
from datetime import date, time
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from clearing.margin.rules import backtest
from clearing.margin.rules.backtest import Trial
from clearing.margin.rules.parameters import Method
from clearing.market.files import market_file
from clearing.market.rules import market_data
from clearing.market.rules.history import History
from clearing.products.rules import indices
from clearing.valuation.rules.curves import Unpriceable
from portal import calendars, exports, money, words
from portal.management.base import FileCommand
from portal.web import charts

TARGET_PCT = 99.5


class Command(FileCommand):
    help = "Tests initial margin against a file of curve history. Exits 1 if it covers less than 99.5%% of losses."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "history", type=Path, help="A market file with an overnight curve, or the Treasury's yields."
        )
        parser.add_argument("--chart", type=Path, help="Write an SVG of margin against losses here.")
        parser.add_argument("--csv", type=Path, help="Write each day's margin and loss here.")
        parser.add_argument("--since", type=date.fromisoformat, default=date.min, help="The first close to test.")
        parser.add_argument("--every", type=int, default=1, metavar="N", help="Test each Nth close alone, to be quick.")

    def handle(self, *args: Any, **options: Any) -> None:
        name, history = self._curve(options)
        method = Method()
        trials = list[Trial]()
        skipped = []
        closes = [day for day in backtest.closes(history, method) if day >= options["since"]]
        for close in closes[:: max(options["every"], 1)]:
            try:
                trials += list(backtest.trials(history, indices.named(name, ""), close, method))
            except Unpriceable as fault:
                skipped.append(str(fault))
        if skipped:
            self.stderr.write(f"{words.count(len(skipped), 'close')} could not be tested. {skipped[0]}")
        if not trials:
            raise CommandError(f"No close has {method.scenarios:,} days of history before it and five after.")
        self.stdout.write(f"{name}, {trials[0].close} to {trials[-1].close}, on a notional of {backtest.NOTIONAL:,}")
        covered = [self._report(trade, [each for each in trials if each.trade == trade]) for trade in backtest.TRADES]
        self._save(options["csv"], lambda: _table(trials, name[:3]))
        self._save(options["chart"], lambda: _chart(trials).encode())
        if min(covered) < TARGET_PCT:
            raise CommandError(f"Margin covered less than {TARGET_PCT}% of losses.")

    def _curve(self, options: dict[str, Any]) -> tuple[str, History]:
        """Return the name and the history of the file's one overnight curve."""
        reading = market_file.read(self.content(options["history"]), self.reading_options(options))
        quotes = self.rows_of(options["history"], reading)
        curves = [
            each for each in quotes if each.kind == market_data.CURVE and indices.named(each.name, "").is_overnight
        ]
        names = {each.name for each in curves}
        if len(names) != 1:
            raise CommandError(f"The file must have one overnight curve, and it has {len(names)}.")
        return names.pop(), History.from_rows((each.date, each.points, False) for each in curves)

    def _report(self, trade: str, trials: list[Trial]) -> float:
        """Print how well margin covered one trade's losses, and return the percentage that it covered."""
        breaches = sum(not each.is_covered for each in trials)
        covered_pct = 100 * (1 - breaches / len(trials))
        worst = max(trials, key=lambda each: each.loss / (each.margin or 1))
        self.stdout.write(
            f"{trade:<9}{covered_pct:.2f}% covered: {breaches} of {len(trials):,} losses were above margin. "
            f"The worst, after {worst.close}, was {worst.loss / (worst.margin or 1):.2f} times it."
        )
        return covered_pct

    def _save(self, path: Path | None, content: Callable[[], bytes]) -> None:
        try:
            if path:
                path.write_bytes(content())
        except OSError as error:
            raise CommandError(f"Cannot write {path}: {error.strerror}.") from error


def _table(trials: list[Trial], currency: str) -> bytes:
    rows = (
        {
            "close": each.close,
            "trade": each.trade,
            "margin": money.from_float(each.margin, currency),
            "loss": money.from_float(each.loss, currency),
        }
        for each in trials
    )
    return b"".join(exports.write("csv", ["close", "trade", "margin", "loss"], rows))


def _chart(trials: list[Trial]) -> str:
    """Return an SVG of margin against losses, with a panel for each trade."""
    panels = []
    width = charts.OPTIONS["width"]
    height = charts.OPTIONS["height"]
    for number, trade in enumerate(backtest.TRADES):
        own = [(calendars.at(each.close, time.min), each) for each in trials if each.trade == trade]
        series = {
            "Five-day loss": [(at, max(each.loss, 0)) for at, each in own],
            "Initial margin": [(at, each.margin) for at, each in own],
        }
        chart = charts.over_time(series, title=trade.capitalize(), explicit_size=True)
        panels.append(f'<g transform="translate(0 {number * height})">{charts.svg(chart)}</g>')
    frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height * len(panels)}"'
    return f'<svg {frame}><rect width="100%" height="100%" fill="white"/>{"".join(panels)}</svg>'
