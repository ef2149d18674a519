"""The `collateral` file: a row an instruction."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from stdnum import isin

from portal import money, words
from portal.reading import tables
from portal.reading.columns import ACCOUNT, Amount, Column, Day, Layout, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Reading, Record, Unreadable


def asset_code(text: str) -> str:
    if len(text) == 3 and text.isascii() and text.isalpha():
        return text.upper()
    if not isin.is_valid(text):
        raise Unreadable(f"{words.quoted(text)} is neither a currency code nor an ISIN with a correct check digit.")
    return str(isin.compact(text))


TYPE = one_of(deposit="lodge,lodgement", withdrawal="withdraw,recall", transfer="")
LAYOUT = Layout(
    (
        Column("type", TYPE, "`deposit` or `withdrawal`.", True, ("instruction", "instruction type", "movement")),
        Column("account", ACCOUNT, "Your account.", True, ("account code", "account id", "acct", "from account")),
        Column("asset", Text(20, asset_code), "A currency or an ISIN.", True, ("currency", "ccy", "isin")),
        Column("amount", Amount("asset"), "Above zero.", True, ("amt", "quantity", "nominal")),
        Column("to_account", ACCOUNT, "The receiving account of a transfer.", in_template=False),
        Column("value_date", Day(), "Default: the earliest possible.", False, ("settlement date", "settle date")),
        Column("reference", Text(), "Your own reference.", False, ("ref", "your reference")),
    ),
    ignored=("id", "status", "entered_by", "entered_at", "reason"),
)


@dataclass(frozen=True, slots=True)
class InstructionRow:
    row: int
    type: str
    account: str
    asset: str
    amount: Decimal
    to_account: str = ""
    value_date: date | None = None
    reference: str = ""


def read(data: bytes, options: Options) -> Reading[InstructionRow]:
    return tables.read(data, LAYOUT, options, _build)


def _build(record: Record) -> InstructionRow | None:
    if not record.is_sound:
        return None
    asset, amount = record.values["asset"], record.values["amount"]
    if amount != money.rounded(amount, asset):
        record.fail("amount", f"{money.plain(amount)} has more decimals than {asset} does.")
    record.values["amount"] = money.rounded(amount, asset)
    return InstructionRow(record.row, **record.values)
