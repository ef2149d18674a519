"""Reading trades, from a table or from FpML."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from typing import Any

from clearing.products.rules import building, schedules
from clearing.products.rules.terms import SwapTerms
from clearing.trades.files import exports
from clearing.trades.files.columns import LAYOUT, TRADING_CODES
from clearing.trades.files.fpml import messages as fpml
from clearing.trades.rules import Submission
from portal import money, words
from portal.reading import tables
from portal.reading.columns import Column, Text
from portal.reading.options import Options
from portal.reading.results import Cause, Problem, Reading, Record

_ZERO = Decimal(0)
_ID_AND_ACCOUNTS = ("trade_id", "account", "counterparty_account")
_BOOK_COLUMNS = (Column("status", Text(), ""), Column("contract_id", Text(), ""))
_NOT_HELD = ("waiting", "rejected", "ended", "terminated", "matured", "cancelled")
_SWAP_NEEDS = ("rate_pct", "effective_date", "index")
_NEEDS = {
    "IRS": _SWAP_NEEDS,
    "OIS": _SWAP_NEEDS,
    "CDS": ("reference", "rate_pct"),
    "NDF": ("pair", "forward_rate", "fixing_date"),
}
_COMMON_COLUMNS = (
    *LAYOUT.required,
    "trade_date",
    "desk",
    "counterparty_desk",
    "upfront",
    "upfront_date",
    *TRADING_CODES,
)
_USED = {product: {*_COMMON_COLUMNS, *needs, *building.TERMS_COLUMNS[product]} for product, needs in _NEEDS.items()}


def read(data: bytes, options: Options) -> Reading[Submission]:
    """Read the trades in a table or in FpML, with a warning for each id that is repeated."""
    reading = _read_message(data) if fpml.recognises(data) else read_table(data, options)
    first_rows: dict[str, int] = {}
    for each in reading.rows:
        first_row = first_rows.setdefault(each.trade_id, each.row)
        if first_row != each.row:
            reading.warnings.append(_repeated_id_warning(each, first_row))
    return reading


def _read_message(data: bytes) -> Reading[Submission]:
    return fpml.read(data, lambda record: _build(record, names_parties=True))


def _repeated_id_warning(each: Submission, first_row: int) -> Problem:
    return Problem(
        each.row, "trade_id", f"Row {first_row} has the trade id {each.trade_id} too. It is booked only once."
    )


def read_table(data: bytes, options: Options) -> Reading[Submission]:
    """Read the trades in a CSV file or a workbook."""
    return tables.read(data, LAYOUT, options, _build)


def read_book(data: bytes, options: Options) -> Reading[Submission]:
    """Read a book, each trade once. An export may list what is no longer held, and several contracts of one trade."""
    contract_ids: dict[int, str] = {}
    not_held: list[int] = []

    def build(record: Record) -> Submission | None:
        contract_ids[record.row] = record.values.pop("contract_id", "")
        if record.values.pop("status", "").casefold() in _NOT_HELD:
            not_held.append(record.row)
            return None
        return _build(record)

    layout = replace(LAYOUT, columns=(*LAYOUT.columns, *_BOOK_COLUMNS))
    reading = _read_message(data) if fpml.recognises(data) else tables.read(data, layout, options, build)
    if not_held:
        reading.errors = [each for each in reading.errors if each.cause != Cause.NO_ROWS]
        message = f"Left out {words.count(len(not_held), 'row')} whose status is {words.listed(_NOT_HELD, most=9)}."
        reading.warnings.append(Problem(None, "status", message))
    firsts: dict[tuple[str, str], Submission] = {}
    for each in reading.rows:
        first = firsts.setdefault((each.trade_id, contract_ids.get(each.row, "")), each)
        if first is not each:
            reading.warnings.append(_repeated_id_warning(each, first.row))
    # Where a trade has several contracts, each is known by its contract id instead.
    contracts_per_trade = Counter(trade_id for trade_id, _ in firsts)
    reading.rows = [
        replace(each, trade_id=contract_id) if contract_id and contracts_per_trade[trade_id] > 1 else each
        for (trade_id, contract_id), each in firsts.items()
    ]
    return reading


def read_proposed(data: bytes, options: Options) -> Reading[Submission]:
    """Read trades that are only being thought about, and so need no id and no accounts."""
    if fpml.recognises(data):
        return read(data, options)
    columns = tuple(
        replace(each, is_required=False) if each.name in _ID_AND_ACCOUNTS else each for each in LAYOUT.columns
    )

    def build(record: Record) -> Submission | None:
        record.values = dict.fromkeys(_ID_AND_ACCOUNTS, "") | record.values
        return _build(record)

    return tables.read(data, replace(LAYOUT, columns=columns), options, build)


def _build(record: Record, names_parties: bool = False) -> Submission | None:
    values = record.values
    if product := values.get("product"):
        record.need(*_NEEDS[product], by=f"Every {product}")
    if not product or not record.is_sound:
        return None
    for name in sorted(values.keys() - _USED[product]):
        if values[name]:
            record.warn(name, f"{name} means nothing for this {product}, and was not used.")
    terms = building.terms_from(values)
    if isinstance(terms, SwapTerms) and not names_parties and not values.keys() & {"stub", "roll_day"}:
        stub_end = terms.floating.rolls.first_regular_date
        if stub_end and (stub_end - terms.effective_date).days < 7:
            record.warn(
                "stub",
                f"These dates leave a stub of under a week, to {stub_end}. Set roll_day (IMM, "
                "say) or stub if that is wrong.",
            )
    if terms.product != product:
        record.warn("product", f"A swap on {terms.underlying} is an {terms.product}, and was read as one.")
    if values["direction"] not in terms.directions:
        record.fail(
            "direction",
            f"For this {product} the direction is {words.listed(terms.directions)}, not {values['direction']}.",
        )
    notional = _to_minor_unit(record, "notional")
    upfront = _to_minor_unit(record, "upfront")
    if not notional:
        record.fail(
            "notional", f"The notional is less than {money.show(money.minor_unit(terms.currency), terms.currency)}."
        )
    if upfront and product == "NDF":
        record.fail("upfront", "An NDF has no upfront.")
    return Submission(
        row=record.row,
        trade_id=values["trade_id"],
        account=values["account"],
        counterparty_account=values["counterparty_account"],
        terms=terms,
        position=notional if values["direction"] == terms.directions[0] else -notional,
        rate=values[terms.rate_column],
        trade_date=values.get("trade_date"),
        desk=values.get("desk", ""),
        counterparty_desk=values.get("counterparty_desk", ""),
        upfront=upfront,
        upfront_date=values.get("upfront_date") if upfront else None,
        names_parties=names_parties,
        **{name: values.get(name, "") for name in TRADING_CODES},
    )


def _to_minor_unit(record: Record, column: str) -> Decimal:
    if column not in record.values:
        return _ZERO
    stated = record.values[column]
    currency = record.values["currency"]
    amount = money.rounded(stated, currency)
    if amount != stated:
        record.warn(column, f"{stated:f} has more decimals than {currency} does, and was rounded to {amount}.")
    return amount


def describe(submission: Submission) -> dict[str, Any]:
    """Return the trade as `novate read` prints it."""
    terms = submission.terms
    row = {"row": submission.row, "trade_id": submission.trade_id}
    row |= {
        name: getattr(submission, name)
        for name in ("account", "counterparty_account", "trade_date", "desk", "counterparty_desk")
    }
    row |= exports.economics(terms, submission.position, submission.rate, submission.upfront, submission.upfront_date)
    row |= {name: code for name in TRADING_CODES if (code := getattr(submission, name))}
    if isinstance(terms, SwapTerms):
        row["fixed_payment_dates"] = [period.payment_date for period in schedules.fixed_periods(terms)]
        row["floating_payment_dates"] = [period.payment_date for period in schedules.floating_periods(terms)]
    return row
