"""The `compression` file: a row a contract."""

from dataclasses import dataclass
from decimal import Decimal

from clearing.trades.columns import CONTRACT_ID, DIRECTIONS
from clearing.trades.exports import CONTRACT_COLUMNS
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
    ignored=(*CONTRACT_COLUMNS, "run", "action", "reason"),
)


@dataclass(frozen=True, slots=True)
class OrderRow:
    row: int
    group: str
    contract_id: str
    method: str = "net"
    result_direction: str = ""
    result_notional: Decimal | None = None


def read(data: bytes, options: Options) -> Reading[OrderRow]:
    return tables.read(data, LAYOUT, options, _build)


def _build(record: Record) -> OrderRow | None:
    if record.values.get("result_notional", 0) < 0:
        record.fail("result_notional", "The notional cannot be negative. Give its side under result_direction.")
    return OrderRow(record.row, **record.values) if record.is_sound else None
