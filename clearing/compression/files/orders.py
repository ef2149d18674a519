"""The `compression` file: a row a contract."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from clearing.compression.rules import netting
from clearing.compression.rules.netting import Step
from clearing.compression.selectors import holdings
from clearing.trades.files.columns import CONTRACT_ID, DIRECTIONS
from clearing.trades.files.exports import VALUED_CONTRACT_COLUMNS
from clearing.trades.models import Contract
from portal.reading import tables
from portal.reading.columns import Amount, Column, Layout, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Reading, Record

LAYOUT = Layout(
    (
        Column(
            "group",
            Text(),
            "Any label. Rows with the same one net together.",
            True,
            ("group id", "netting group", "compression group"),
        ),
        CONTRACT_ID,
        Column("method", one_of(net="netting", blend="blended,blending"), "`net` (default) or `blend`."),
        Column(
            "result_direction",
            one_of(**DIRECTIONS, none="flat,nil"),
            "The direction that you expect to remain, or `none`.",
        ),
        Column(
            "result_notional",
            Amount(is_signed=True),
            "The notional that you expect to remain. Another result refuses the group.",
        ),
    ),
    # So that a blotter export with a group column added is an order.
    ignored=(*VALUED_CONTRACT_COLUMNS, "run", "action", "reason"),
)


@dataclass(frozen=True, slots=True)
class OrderRow:
    """One row of an order. `row` is its number in the file."""

    row: int
    group: str
    contract_id: str
    method: str = "net"
    result_direction: str = ""
    result_notional: Decimal | None = None


def read(data: bytes, options: Options) -> Reading[OrderRow]:
    """Return the rows of an order file, with any faults in them."""
    return tables.read(data, LAYOUT, options, _build)


def _build(record: Record) -> OrderRow | None:
    if record.values.get("result_notional", 0) < 0:
        record.fail("result_notional", "The notional cannot be negative. Give its side under result_direction.")
    return OrderRow(record.row, **record.values) if record.is_sound else None


def rows_for_contracts(contracts: Iterable[Contract], method: str = "net") -> Iterator[dict[str, Any]]:
    """Yield an order's rows for these contracts, grouped as they can be compressed."""
    groups = netting.nettable(map(holdings.from_contract, contracts), any_rate=method == "blend")
    for label, group in enumerate(groups, start=1):
        for each in group:
            yield {"group": f"G{label}", "contract_id": each.name, "method": method}


def rows_for_steps(steps: Sequence[Step]) -> Iterator[dict[str, Any]]:
    """Yield the rows of an order that takes these steps. A step that nets gives a group for each of its rates."""
    groups: list[Step] = []
    for step in steps:
        if step.is_blend:
            groups.append(step)
        else:
            groups += [netting.netted(same_rate) for same_rate in netting.nettable(step.ends)]
    for label, step in enumerate(groups, start=1):
        method = "blend" if step.is_blend else "net"
        for number in step.numbers:
            yield {"group": f"G{label}", "contract_id": Contract.name_of(number), "method": method}
