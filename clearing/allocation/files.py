"""The `allocation` file. The rows of one contract are one notice."""

from decimal import Decimal

from clearing.allocation.rules import Share
from clearing.trades.columns import CONTRACT_ID
from portal import money
from portal.reading import tables
from portal.reading.columns import ACCOUNT, Amount, Column, Layout, Rate
from portal.reading.options import Options
from portal.reading.results import Reading, Record

PERCENT = Rate(
    "percent",
    Decimal(1000),
    unitless_headings=("share", "allocation", "split", "weight"),
    usual=(Decimal("1.0001"), Decimal(101)),
)
LAYOUT = Layout(
    (
        CONTRACT_ID,
        Column(
            "account",
            ACCOUNT,
            "The account that receives this part.",
            True,
            ("to account", "client account", "account code", "acct"),
        ),
        Column(
            "notional",
            Amount(),
            "The part as an amount.",
            False,
            ("amount", "allocated notional", "notional amount", "nominal"),
        ),
        Column(
            "percent",
            PERCENT,
            "Or the part as a percentage of the contract: `25` is a quarter.",
            False,
            ("%", "percentage"),
        ),
    )
)


def read(data: bytes, options: Options) -> Reading[Share]:
    return tables.read(data, LAYOUT, options, _build)


def _build(record: Record) -> Share | None:
    if not {"notional", "percent"} & {*record.values, *record.unread}:
        record.fail("notional", "Every row needs a notional or a percent, and both are empty.")
    if "percent" in record.values:
        record.values["percent"] = Decimal(money.plain(record.values["percent"]))
        if record.values["percent"] <= 0:
            record.fail("percent", "The percentage must be above zero.")
    return Share(record.row, **record.values) if record.is_sound else None
