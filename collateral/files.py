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


TYPE = one_of(deposit="lodge,lodgement", withdrawal="withdraw,recall", transfer="move", substitution="substitute,swap")
LAYOUT = Layout(
    (
        Column(
            "type",
            TYPE,
            "`deposit`, `withdrawal`, `transfer` or `substitution`.",
            True,
            ("instruction", "instruction type", "movement"),
        ),
        Column("account", ACCOUNT, "Your account.", True, ("account code", "account id", "acct", "from account")),
        Column(
            "asset",
            Text(20, asset_code),
            "A currency or an ISIN. In a substitution, what goes out.",
            True,
            ("currency", "ccy", "isin"),
        ),
        Column(
            "amount", Amount("asset"), "Above zero. Of a security, its nominal.", True, ("amt", "quantity", "nominal")
        ),
        Column("to_account", ACCOUNT, "The receiving account of a transfer.", False, ("receiving account",)),
        Column(
            "new_asset", Text(20, asset_code), "In a substitution, what comes in.", False, ("new isin", "substitute")
        ),
        Column("new_amount", Amount("new_asset"), "And how much of it.", False, ("new nominal", "new quantity")),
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
    new_asset: str = ""
    new_amount: Decimal | None = None


def read(data: bytes, options: Options) -> Reading[InstructionRow]:
    return tables.read(data, LAYOUT, options, _build)


def _build(record: Record) -> InstructionRow | None:
    if not record.is_sound:
        return None
    for asset_column, column in (("asset", "amount"), ("new_asset", "new_amount")):
        if (amount := record.values.get(column)) and (asset := record.values.get(asset_column)):
            if amount != money.rounded(amount, asset):
                record.fail(column, f"{money.plain(amount)} has more decimals than {asset} does.")
            record.values[column] = money.rounded(amount, asset)
    return InstructionRow(record.row, **record.values)
