import json
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal, localcontext
from itertools import count
from pathlib import Path
from typing import Any

from django.core.management import CommandError, CommandParser

from clearing.compression.rules import netting, planning, proof
from clearing.compression.rules.netting import Holding, Step
from clearing.compression.rules.proof import Sums
from clearing.trades import rules as trade_rules
from clearing.trades.files import exports, reading
from clearing.trades.rules import Submission
from portal import calendars, money, words
from portal.exports import json_value
from portal.management.base import FileCommand


class Command(FileCommand):
    help = "Compress the `account` side of a trades file, as the portal would. Needs no database."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument(
            "--as-of", type=date.fromisoformat, required=True, help="The day of the run, as YYYY-MM-DD."
        )
        parser.add_argument("--blend", action="store_true", help="Blend different rates too.")
        parser.add_argument("--json", action="store_true", help="Print JSON, in the place of a table.")
        super().add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        day = options["as_of"]
        path = options["file"]
        if not calendars.EARLIEST <= day <= calendars.LATEST:
            raise CommandError(f"--as-of must be from {calendars.EARLIEST} to {calendars.LATEST}.")
        trades = self.rows_of(path, reading.read_book(self.content(path), self.reading_options(options)))
        held = [_holding(number, each, day) for number, each in enumerate(trades)]
        steps = []
        for step in planning.plan(held, day, blend=options["blend"]).steps:
            if reason := _proof_objection(step, day):
                self.stderr.write(f"{words.listed((each.name for each in step.ends), 'and')} were left alone. {reason}")
            else:
                steps.append(step)
        ended_numbers = sorted(number for step in steps for number in step.numbers)
        terminated = [trades[number].trade_id for number in ended_numbers]
        created = list(_created_rows(steps, trades))
        if options["json"]:
            self.stdout.write(json.dumps({"terminated": terminated, "created": created}, default=json_value, indent=1))
        else:
            self._print_table(steps)
            self.stdout.write(
                f"Of {words.count(len(trades), 'trade')}, {len(terminated):,} end and {len(created):,} are created."
            )

    def _print_table(self, steps: list[Step]) -> None:
        if not steps:
            return
        lines = [("Account", "On", "Maturity", "Ends", "Creates")]
        for step in steps:
            terms = step.ends[0].terms
            made = (
                f"{netting.describe(size, terms.directions, terms.currency)} at {money.plain(rate)}"
                for size, rate in step.creates
            )
            ends = words.listed((each.name for each in step.ends), "and", most=4)
            lines.append(
                (step.ends[0].account, terms.underlying, str(terms.maturity_date), ends, "; ".join(made) or "nothing")
            )
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        for line in lines:
            self.stdout.write("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def _holding(number: int, each: Submission, day: date) -> Holding:
    traded = each.trade_date or day
    return Holding(
        name=each.trade_id,
        numbers=[number],
        account=each.account,
        terms=each.terms,
        rate=each.rate,
        position=each.position,
        gross=abs(each.position),
        traded=traded,
        desk=each.desk,
        upfront_date=trade_rules.upfront_date(each, traded),
    )


def _proof_objection(step: Step, day: date) -> str:
    terms = step.ends[0].terms

    def sums(position: Decimal, rate: Decimal, traded: date) -> Sums:
        over_rate = position / rate if rate else Decimal(0)
        return Sums(terms, traded, None, position, position * rate, over_rate, Decimal(0))

    with localcontext(prec=60):
        last_traded = max(each.traded for each in step.ends)
        before = [sums(each.position, each.rate, each.traded) for each in step.ends]
        after = [sums(position, rate, last_traded) for position, rate in step.creates]
        return proof.objection(before, after, day)


def _created_rows(steps: list[Step], trades: Sequence[Submission]) -> Iterator[dict[str, Any]]:
    """Yield the new contracts as rows of a trades file, under ids that the file has not used."""
    used = {each.trade_id for each in trades}
    names = (f"NEW-{number}" for number in count(1))
    ids = (name for name in names if name not in used)
    for step in steps:
        first = step.ends[0]
        others = {trades[number].counterparty_account for number in step.numbers}
        row = {
            "account": first.account,
            "counterparty_account": others.pop() if len(others) == 1 else exports.HOUSE,
            "desk": netting.surviving_desk(each.desk for each in step.ends),
            "trade_date": str(max(each.traded for each in step.ends)),
        }
        for position, rate in step.creates:
            yield {"trade_id": next(ids)} | row | exports.economics(first.terms, position, rate, Decimal(0), None)
