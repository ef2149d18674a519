"""A trade as it is submitted, and the controls on who trades it and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.products.rules import Fault
from clearing.products.terms import ProductTerms
from portal import calendars, words
from portal.calendars import HouseCalendar

UPFRONT_LAG = 3


@dataclass(frozen=True, slots=True)
class Submission:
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


def closure(calendar: HouseCalendar, today: date) -> Iterator[Fault]:
    if not calendar.has_session(today):
        state = "has no real-time session" if calendar.is_clearing_day(today) else "is not a Clearing Day"
        following = calendar.next_clearing_day(today)
        while not calendar.has_session(following):
            following = calendar.next_clearing_day(following)
        yield None, f"{words.day(today)} {state}. Submit it again on {words.day(following)}."


def account_faults(column: str, code: str, party: Party | None, service: str) -> Iterator[Fault]:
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


def trade_faults(submission: Submission, today: date) -> Iterator[Fault]:
    if submission.account == submission.counterparty_account:
        yield "counterparty_account", f"Both sides are {submission.account}. A trade needs two accounts."
    if submission.trade_date and submission.trade_date > today:
        yield "trade_date", f"The trade date {submission.trade_date} is after today, {today}."
    if submission.upfront_date and submission.trade_date and submission.upfront_date < submission.trade_date:
        yield "upfront_date", f"The upfront is paid on {submission.upfront_date}, before the trade date."
    if submission.upfront_date and submission.upfront_date > submission.terms.maturity_date:
        yield "upfront_date", f"The upfront is paid on {submission.upfront_date}, after the trade matures."


def upfront_date(submission: Submission, trade_date: date) -> date | None:
    if not submission.upfront:
        return None
    return submission.upfront_date or calendars.add_business_days(trade_date, UPFRONT_LAG, (calendars.TARGET,))
