"""What each kind of file is for: its group and its line among the choices, and where its results are shown."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from portal.models import User
from portal.uploads import kinds
from portal.uploads.kinds import Kind


class Group(StrEnum):
    TRADES = "Trades and clients"
    COMPRESSION = "Compression"
    COLLATERAL = "Collateral and cash"
    PRICES = "Prices and market data"
    BACKLOADING = "CDS backloading"
    HOUSE = "The clearing house"


@dataclass(frozen=True)
class Purpose:
    group: Group
    line: str
    results_route: str = ""
    results_label: str = ""
    form_route: str = ""  # A form that makes such a file, of one row.
    form_label: str = ""


PURPOSES = {
    "trades": Purpose(
        Group.TRADES,
        "Submit swaps, CDS and NDFs for clearing.",
        "trades",
        "See the trades",
        "trade-new",
        "Type a trade",
    ),
    "allocation": Purpose(
        Group.TRADES, "Share a bunched order among clients.", "allocation-notices", "See the notices"
    ),
    "compression": Purpose(
        Group.COMPRESSION, "Net or blend groups of contracts within an account.", "compression-runs", "See the runs"
    ),
    "cycle": Purpose(Group.COMPRESSION, "Nominate contracts for a multilateral cycle.", "cycles", "See the cycles"),
    "collateral": Purpose(
        Group.COLLATERAL, "Deposit, withdraw or transfer cash and securities.", "instructions", "See the instructions"
    ),
    "statement": Purpose(Group.COLLATERAL, "Match the bank's statement to the ledger.", "bank", "See the bank"),
    "prices": Purpose(Group.PRICES, "Quote the day's CDS prices.", "prices", "See the daily prices"),
    "dealer-quotes": Purpose(Group.PRICES, "Set the day's allowed bid-ask widths.", "prices", "See the daily prices"),
    "market": Purpose(Group.PRICES, "Load curves, fixings, FX rates and spreads.", "market", "See the market data"),
    "gold-records": Purpose(
        Group.BACKLOADING, "Load the bilateral CDS that a weekly cycle may clear.", "backloading", "See backloading"
    ),
    "eligibility": Purpose(
        Group.BACKLOADING, "Choose which bilateral CDS to clear this week.", "backloading", "See backloading"
    ),
    "backloading": Purpose(
        Group.BACKLOADING, "Submit earlier bilateral CDS for daily backloading.", "backloading", "See backloading"
    ),
    "warehouse-replies": Purpose(
        Group.HOUSE, "Record the trade warehouse's acknowledgements and refusals.", "warehouse", "See the messages"
    ),
    "warehouse-records": Purpose(
        Group.HOUSE, "Reconcile the book with the trade warehouse.", "differences", "See the differences"
    ),
    "members": Purpose(Group.HOUSE, "Admit members, with their accounts and users.", "accounts", "See the accounts"),
}


def of(kind: Kind[Any]) -> Purpose:
    """Return what a kind of file is for. One that is not listed here describes itself."""
    return PURPOSES.get(kind.name) or Purpose(Group.HOUSE, kind.about)


def choices_for(user: User) -> list[tuple[Group, list[tuple[Kind[Any], Purpose]]]]:
    """Return the kinds of file that the user may send, in their groups."""
    offered = [(kind, of(kind)) for kind in kinds.open_to(user)]
    groups = [(group, [choice for choice in offered if choice[1].group == group]) for group in Group]
    return [(group, choices) for group, choices in groups if choices]
