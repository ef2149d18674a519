from decimal import Decimal
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from clearing.valuation.files import isda_curve, quotes
from clearing.valuation.rules.curves import Unpriceable
from portal import exports, money
from portal.management.base import FileCommand
from portal.reading.results import Unreadable


class Command(FileCommand):
    help = "Price CDS quotes by the ISDA standard model, and print CSV, a row for a row. Needs no database."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("quotes", type=Path, help="A table laid out as ISDA's test grid is.")
        parser.add_argument("--curve", type=Path, required=True, help="ISDA's interest rate curve, as XML.")
        parser.add_argument("--notional", type=int, default=int(quotes.GRID_NOTIONAL), help="Default: the grid's 1bn.")
        super().add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> str:
        if not 0 < options["notional"] < money.LARGEST:
            raise CommandError(f"The notional must be above zero and under {money.LARGEST:,}.")
        try:
            curve = isda_curve.read(self.content(options["curve"]))
        except (Unreadable, Unpriceable) as fault:
            raise CommandError(f"{options['curve']}: {fault}") from fault
        reading = quotes.read(self.content(options["quotes"]), self.reading_options(options), curve)
        asked = self.rows_of(options["quotes"], reading)
        try:
            rows = quotes.price(asked, curve, Decimal(options["notional"]))
        except Unpriceable as fault:
            raise CommandError(str(fault)) from fault
        return b"".join(exports.write("csv", quotes.RESULT_COLUMNS, rows)).decode().replace("\r\n", "\n")
