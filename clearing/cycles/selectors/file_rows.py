"""What the rows of a cycle file refer to: the contracts that they name, and the shares that they make up."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from clearing.cycles.files.layout import CycleRow
from clearing.cycles.models import Part, Registration
from clearing.cycles.selectors.parts import eligible_contracts
from clearing.cycles.selectors.shares import Share
from clearing.products.models import EligibleProduct, Terms
from clearing.products.rules import eligibility
from clearing.trades.models import Contract
from portal import money, words
from portal.errors import Refused

RATE_SLACK = Decimal("0.00001")  # In percent.


class BadRow(Refused):
    """The refusal of a whole file, for a fault in one of its cells."""

    def __init__(self, row: CycleRow, column: str, message: str) -> None:
        super().__init__("invalid_proposal", message, field=column)
        self.row = row.row


def named_contracts(rows: Sequence[CycleRow], parts: Sequence[Part], day: date) -> dict[int, Contract]:
    """Return, by row number, the contract that each row names. It must be eligible, in a part, and named once."""
    naming = [row for row in rows if row.action != "register"]
    numbers = [Contract.number_in(row.contract_id) for row in naming]
    wanted = eligible_contracts([part.account_id for part in parts], day).filter(pk__any=numbers)
    unclaimed = {each.pk: each for each in wanted.for_display()}
    found = {}
    for row in naming:
        contract = unclaimed.pop(Contract.number_in(row.contract_id), None)
        if contract is None:
            message = (
                f"{words.quoted(row.contract_id)} is named twice, or is not eligible: a live swap of "
                f"{parts[0].account if len(parts) == 1 else 'a house account in the cycle'}, "
                f"with no upfront to pay, that outlasts {day}."
            )
            raise BadRow(row, "contract_id", message)
        if row.action == "nominate" and row.notional not in (None, contract.notional):
            whole = money.show(contract.notional, contract.currency)
            raise BadRow(row, "notional", f"A contract is nominated whole. Give {whole}, or leave the notional empty.")
        _require_as_stated(row, contract)
        found[row.row] = contract
    return found


def _require_as_stated(row: CycleRow, contract: Contract) -> None:
    """Refuse a row that describes another contract than it names, since it may have the wrong id."""
    actual = {
        "account": contract.account.code,
        "direction": contract.direction,
        "rate_pct": contract.rate,
        "compression_id": contract.terms.compression_id,
    }
    for column, value in actual.items():
        stated = getattr(row, column)
        # A spreadsheet keeps fewer digits of a blended rate than we do.
        is_near = isinstance(stated, Decimal) and abs(stated - contract.rate) < RATE_SLACK
        if stated not in (None, "", value) and not is_near:
            shown = money.plain(value) if isinstance(value, Decimal) else value
            raise BadRow(row, column, f"The {column} of {contract} is {shown}. Check the id, or leave this empty.")


def shares_from_rows(rows: Sequence[CycleRow], parts: Sequence[Part], day: date) -> dict[Part, Share]:
    """Return each part's share of the proposal in these rows. It raises `BadRow` at the first fault."""
    contracts = named_contracts(rows, parts, day)
    by_code = {part.account.code: part for part in parts}
    shares = {part: Share() for part in parts}
    listing = EligibleProduct.listing()
    named_terms = Terms.objects.filter(compression_id__any=[row.compression_id for row in rows])
    terms_by_id = {each.compression_id: each for each in named_terms}
    for row in rows:
        if contract := contracts.get(row.row):
            notional = _notional(row, contract.currency) if row.notional else contract.notional
            if notional > contract.notional:
                whole = money.show(contract.notional, contract.currency)
                raise BadRow(row, "notional", f"{contract} has a notional of only {whole}.")
            shares[by_code[contract.account.code]].end(contract, notional)
            continue
        # The row registers a contract. A member that submits its own part need not name its account.
        part = by_code.get(row.account) if row.account or len(parts) > 1 else parts[0]
        terms = terms_by_id.get(row.compression_id)
        if part is None:
            raise BadRow(row, "account", f"{words.quoted(row.account)} is no house account of yours in this cycle.")
        if terms is None or terms.value.service != "RATES":
            raise BadRow(
                row, "compression_id", f"No swap has the compression identifier {words.quoted(row.compression_id)}."
            )
        for _, message in eligibility.ineligibility(terms.value, listing, day):
            raise BadRow(row, "compression_id", message)
        notional = _notional(row, terms.currency)
        position = notional if row.direction == "pay" else -notional
        shares[part].registers.append(Registration(terms=terms, position=position, rate=row.rate_pct or 0))
    return shares


def _notional(row: CycleRow, currency: str) -> Decimal:
    if row.notional is None or row.notional != money.rounded(row.notional, currency):
        raise BadRow(row, "notional", f"The notional has more decimals than {currency} does.")
    return row.notional
