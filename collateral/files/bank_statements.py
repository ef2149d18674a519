"""The `statement` file: the house's bank statement, as a table or as ISO 20022 camt.053."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from collateral.models import Break
from collateral.rules import matching
from collateral.rules.matching import StatementItem
from collateral.selectors import bank, steps
from collateral.services import reconciliation
from portal import calendars, money, words
from portal.models import Upload, User
from portal.reading import tables, xml
from portal.reading.columns import Amount, Column, Day, Layout, Text, currency_code, one_of
from portal.reading.options import Options
from portal.reading.results import Problem, Reading, Record, Unreadable
from portal.uploads.kinds import Kind, Outcome

LAYOUT = Layout(
    (
        Column("value_date", Day(), "The bank's.", True, ("date", "value", "booking date")),
        Column("currency", Text(clean=currency_code), "Of the house's account.", True, ("ccy",)),
        Column("amount", Amount("currency", is_signed=True), "Positive when the house receives it.", True, ("amt",)),
        Column(
            "reference",
            Text(500),
            "Any text. `NOVI12` or `NOVC7` in it names an instruction or a call.",
            False,
            ("ref", "description", "narrative", "details"),
        ),
        Column(
            "direction",
            one_of(credit="c,cr,crdt,in", debit="d,dr,dbit,out", balance="closing,closing balance"),
            "`credit` or `debit`, for amounts with no sign; or `balance`, for the day's closing balance.",
            False,
            ("credit/debit", "cr/dr", "dr/cr", "type"),
        ),
    )
)


def read(data: bytes, options: Options) -> Reading[StatementItem]:
    if not xml.is_xml(data):
        return tables.read(data, LAYOUT, options, _build)
    reading: Reading[StatementItem] = Reading()
    try:
        tables.check_size(data)
        statements = list(xml.parse(data).iterfind(".//BkToCstmrStmt/Stmt"))
        for statement in statements:
            for item in _camt_items(statement, reading):
                reading.rows.append(item)
        if not reading.rows:
            raise Unreadable(
                "The statement has no entry and no closing balance."
                if statements
                else "This XML is no camt.053 statement."
            )
    except Unreadable as fault:
        reading.refuse(fault)
    return reading


def _build(record: Record) -> StatementItem | None:
    if not record.is_sound:
        return None
    values = record.values
    direction = values.pop("direction", "")
    amount = values["amount"]
    if amount != money.rounded(amount, values["currency"]):
        record.fail("amount", f"{money.plain(amount)} has more decimals than {values['currency']} does.")
    if direction == "credit" and amount < 0:
        record.fail("direction", "A credit cannot be negative.")
    values["amount"] = money.rounded(-abs(amount) if direction == "debit" else amount, values["currency"])
    return StatementItem(record.row, **values, is_balance=direction == "balance")


def _camt_items(statement: Element, reading: Reading[StatementItem]) -> Iterator[StatementItem]:
    """Yield the items of one camt.053 statement. An item's row is its place among the file's items."""
    for entry in statement.iterfind("Ntry"):
        row = len(reading.rows) + 1
        status = entry.findtext("Sts/Cd") or entry.findtext("Sts") or "BOOK"
        if status != "BOOK":
            reading.warnings.append(
                Problem(None, None, f"An entry with the status {words.quoted(status)} is not booked, and was left out.")
            )
            continue
        day = _day(entry, ("ValDt", "BookgDt"), row)
        currency, amount = _currency_and_amount(entry, entry.find("Amt"), row)
        parts = entry.findall("NtryDtls/TxDtls")
        if len(parts) < 2:
            yield StatementItem(row, day, currency, amount, _reference(entry))
            continue
        # A bank may book a whole payment file as one entry.
        stated = [next(iter(part.findall("Amt") + part.findall("AmtDtls/TxAmt/Amt")), None) for part in parts]
        amounts = [
            _currency_and_amount(part if part.find("CdtDbtInd") is not None else entry, each, row)[1]
            for part, each in zip(parts, stated, strict=True)
        ]
        if sum(amounts) != amount:
            raise Unreadable(f"An entry of {amount} has parts that come to {sum(amounts)}.", row=row)
        for offset, (part, each) in enumerate(zip(parts, amounts, strict=True)):
            yield StatementItem(row + offset, day, currency, each, _reference(part))
    for balance in statement.iterfind("Bal"):
        if balance.findtext("Tp/CdOrPrtry/Cd") == "CLBD":
            row = len(reading.rows) + 1
            since = _date(statement.findtext("FrToDt/FrDtTm"), row) if statement.find("FrToDt") is not None else None
            yield StatementItem(
                row,
                _day(balance, ("Dt",), row),
                *_currency_and_amount(balance, balance.find("Amt"), row),
                is_balance=True,
                since=since,
            )


def _date(text: str | None, row: int) -> date:
    try:
        return date.fromisoformat((text or "")[:10])
    except ValueError:
        raise Unreadable(f"{words.quoted(text or '')} is not a date.", row=row) from None


def _day(element: Element, tags: tuple[str, ...], row: int) -> date:
    texts = (element.findtext(f"{tag}/{form}") for tag in tags for form in ("Dt", "DtTm"))
    return _date(next(filter(None, texts), None), row)


def _currency_and_amount(owner: Element, amount: Element | None, row: int) -> tuple[str, Decimal]:
    """Return an element's currency, and its amount with a debit negative."""
    way = owner.findtext("CdtDbtInd")
    if (
        amount is None
        or way not in ("CRDT", "DBIT")
        or not re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,2}0*)?", amount.text or "")
    ):
        raise Unreadable(f"{owner.tag} needs an Amt of at most two decimals, and a CdtDbtInd of CRDT or DBIT.", row=row)
    currency = currency_code(amount.get("Ccy", ""))
    return currency, money.rounded(Decimal(amount.text or 0) * (1 if way == "CRDT" else -1), currency)


def _reference(element: Element) -> str:
    texts = (each.text for tag in ("EndToEndId", "Ustrd", "Ref", "AddtlNtryInf") for each in element.iter(tag))
    return " ".join(" ".join(text.split()) for text in texts if text and text != "NOTPROVIDED")


def apply(items: list[StatementItem], upload: Upload) -> Outcome:
    """Reconcile the statement, and list its breaks ahead of what matched."""
    outcome = Outcome(["Finding", "Value date", "Reference", "At the bank", "In the ledger"], accepted=len(items))
    pairs = sorted(reconciliation.reconcile(items, upload), key=lambda pair: pair.finding == matching.MATCHED)
    for pair in pairs:
        status = "matched" if pair.finding == matching.MATCHED else "break"
        outcome.add_line(status, partial(_cells, reconciliation.as_break(pair, upload)))
    matched = sum(pair.finding == matching.MATCHED for pair in pairs)
    outcome.summary = f"{words.count(matched, 'item')} matched, with {words.count(len(pairs) - matched, 'break')}."
    return outcome


def _cells(each: Break) -> list[str]:
    amounts = ("" if amount is None else money.show(amount, each.currency) for amount in (each.at_bank, each.in_ledger))
    return [each.kind.capitalize(), str(each.value_date), each.reference, *amounts]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield today's statement, as the ledger expects it."""
    if user.role in steps.BANK_ROLES:
        yield from map(asdict, bank.postings(bank.bank_lines().filter(entry__value_date=calendars.local_date(now))))


STATEMENT = Kind(
    name="statement",
    title="Bank statement",
    about="Each item is matched to the ledger, and what differs is listed under Breaks. It posts nothing.",
    formats="CSV, XLSX, XLS, or camt.053",
    roles=steps.BANK_ROLES,
    layout=LAYOUT,
    read=read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
