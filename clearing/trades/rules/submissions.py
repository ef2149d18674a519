"""A trade as it is stated, and which accounts can take one."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.products.rules.eligibility import Fault
from clearing.products.rules.terms import ProductTerms
from portal import calendars, words

UPFRONT_LAG = 3


@dataclass(frozen=True, slots=True)
class Submission:
    """A trade as a file or a message states it, before anything is checked or stored."""

    row: int
    trade_id: str
    account: str
    counterparty_account: str
    terms: ProductTerms
    position: Decimal  # The notional as `account` has it: positive to pay fixed or to buy.
    rate: Decimal
    trade_date: date | None = None
    desk: str = ""
    counterparty_desk: str = ""
    upfront: Decimal = Decimal(0)  # Positive when `account` pays it.
    upfront_date: date | None = None
    trading_code: str = ""
    counterparty_trading_code: str = ""
    # From FpML, the two accounts are still the message's names for its parties.
    names_parties: bool = False
    is_hedge: bool = False  # `account` is the house's own, which no file can name.


@dataclass(frozen=True, slots=True)
class Party:
    """What the controls need to know of an account."""

    code: str
    service: str
    kind: str
    holds_contracts: bool
    is_open: bool
    is_frozen: bool


def account_faults(column: str, code: str, party: Party | None, service: str) -> Iterator[Fault]:
    """Yield the first reason, if there is one, why an account cannot take a new trade in this service."""
    if party is None:
        yield column, f"There is no account {words.quoted(code)}."
    elif party.service != service:
        yield column, f"{code} belongs to {party.service}, and this product clears in {service}."
    elif not party.holds_contracts:
        yield column, f"{code} ({party.kind}) holds collateral only, and no contracts."
    elif not party.is_open:
        yield column, f"{code} is closed to new trades."
    elif party.is_frozen:
        yield column, f"{code} is frozen, and takes no new trades for now."


def upfront_date(submission: Submission, trade_date: date) -> date | None:
    """Return the day on which a trade's upfront is paid, or None if it has none."""
    if not submission.upfront:
        return None
    return submission.upfront_date or calendars.add_business_days(trade_date, UPFRONT_LAG, (calendars.TARGET,))
