"""The `collateral` file, in which each row is an instruction, and its kind of upload."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from stdnum import isin

from collateral.selectors.prices import Prices
from collateral.services import cover, instructions
from portal import access, calendars, money, words
from portal.errors import Refused
from portal.models import Account, Upload, User
from portal.reading import tables
from portal.reading.columns import ACCOUNT, Amount, Column, Day, Layout, Text, one_of
from portal.reading.options import Options
from portal.reading.results import Problem, Reading, Record, Unreadable
from portal.roles import INSTRUCTORS
from portal.uploads.kinds import Kind, Outcome


def asset_code(text: str) -> str:
    """Return a currency code or an ISIN in its standard form, or raise `Unreadable`."""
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
        amount = record.values.get(column)
        asset = record.values.get(asset_column)
        if amount and asset:
            if amount != money.rounded(amount, asset):
                record.fail(column, f"{money.plain(amount)} has more decimals than {asset} does.")
            record.values[column] = money.rounded(amount, asset)
    return InstructionRow(record.row, **record.values)


def apply(rows: list[InstructionRow], upload: Upload) -> Outcome:
    """Enter each row's instruction. A row that is refused does not stop the others."""
    outcome = Outcome(["Row", "Type", "Account", "Amount", "Value date", "Reference"])
    accounts = access.visible(
        Account.objects.filter(code__in={code for row in rows for code in (row.account, row.to_account)}), upload.user
    )
    cover.lock(accounts.values_list("pk", flat=True))
    assets = {code.strip().upper() for row in rows for code in (row.asset, row.new_asset) if code}
    prices = Prices(assets, calendars.local_date(upload.received_at))
    for row in rows:
        fields = asdict(row)
        del fields["row"]
        try:
            instruction = instructions.enter(**fields, actor=upload.user, now=upload.received_at)
        except Refused as refusal:
            outcome.errors.append(Problem(row.row, refusal.field, refusal.message))
            outcome.add_line("refused", partial(_cells, row, row.value_date or ""))
        else:
            outcome.accepted += 1
            if instruction.duplicate_of_id:
                message = "This looks like a duplicate: the same movement is open, or has settled for the same day."
                outcome.warnings.append(Problem(row.row, None, message))
            incoming = instruction.legs[-1]
            currency = incoming.account.service.base_currency
            if incoming.amount > 0 and (why := prices.why_unvalued(incoming.asset.code, currency)):
                outcome.warnings.append(Problem(row.row, None, why))
            outcome.add_line("entered", partial(_cells, row, instruction.value_date), instruction)
    entered = words.count(outcome.accepted, "instruction")
    outcome.summary = f"{entered} entered for a second user to authorise, {len(outcome.errors):,} refused."
    return outcome


def _cells(row: InstructionRow, value_date: object) -> list[str]:
    amount = money.show(row.amount, row.asset)
    if row.new_asset and row.new_amount:
        amount += f" for {money.show(row.new_amount, row.new_asset)}"
    accounts = " to ".join(filter(None, (row.account, row.to_account)))
    return [str(row.row), row.type, accounts, amount, str(value_date), row.reference]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield the rows of an example file for this user."""
    for account in access.visible(Account.objects.filter(kind=Account.Kind.HOUSE, is_open=True), user)[:2]:
        yield {"type": "deposit", "account": account.code, "asset": "EUR", "amount": 2_500_000, "reference": "Top-up"}


COLLATERAL = Kind(
    name="collateral",
    title="Collateral instructions",
    about="Each row enters one instruction. A second user then authorises it, and treasury approves it.",
    roles=INSTRUCTORS,
    layout=LAYOUT,
    read=read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
