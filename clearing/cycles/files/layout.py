"""The `cycle` file: a row for each contract that is nominated, ended or registered."""

from dataclasses import dataclass
from decimal import Decimal

from clearing.trades.files.columns import CONTRACT_ID, DIRECTIONS, RATE
from clearing.trades.files.exports import VALUED_CONTRACT_COLUMNS
from portal.reading import tables
from portal.reading.columns import ACCOUNT, Amount, Column, Layout, Text, one_of, serial
from portal.reading.options import Options
from portal.reading.results import Reading, Record

LAYOUT = Layout(
    (
        Column(
            "cycle",
            serial("a cycle's number"),
            "Its number. A file is for one cycle.",
            True,
            ("cycle id", "cycle number"),
        ),
        Column(
            "action",
            one_of(nominate="nominated", end="terminate,terminated", register="create,new"),
            "`nominate`, `end` or `register`.",
            True,
        ),
        Column("contract_id", CONTRACT_ID.type, "To nominate or end.", False, CONTRACT_ID.synonyms),
        Column("notional", Amount(), "To register; or to end, if it is less than the whole."),
        Column("account", ACCOUNT, "To register in. A member may leave it empty."),
        Column(
            "compression_id", Text(24, str.upper), "To register: the terms, as any contract that has them shows it."
        ),
        Column(
            "direction",
            one_of(pay=DIRECTIONS["pay"], receive=DIRECTIONS["receive"]),
            "To register: `pay` or `receive`.",
        ),
        Column("rate_pct", RATE, "To register: the fixed rate."),
    ),
    ignored=tuple(VALUED_CONTRACT_COLUMNS),
)


@dataclass(frozen=True, slots=True)
class CycleRow:
    """One row of a cycle file. `row` is its number in the file."""

    row: int
    cycle: int
    action: str
    contract_id: str = ""
    notional: Decimal | None = None
    account: str = ""
    compression_id: str = ""
    direction: str = ""
    rate_pct: Decimal | None = None


def read(data: bytes, options: Options) -> Reading[CycleRow]:
    """Return the rows of a cycle file, with any faults in them."""
    return tables.read(data, LAYOUT, options, _build)


def _build(record: Record) -> CycleRow | None:
    if action := record.values.get("action"):
        needed = ("compression_id", "direction", "notional", "rate_pct") if action == "register" else ("contract_id",)
        record.need(*needed, by=f"A row to {action}")
    return CycleRow(record.row, **record.values) if record.is_sound else None
