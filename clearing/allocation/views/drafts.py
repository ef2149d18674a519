"""A notice as it is being typed: what each of its rows comes to, and what is left of the order."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from clearing.allocation import rules
from clearing.allocation.forms import MOST_PARTS, Row, ShareForm
from clearing.allocation.rules import Ineligible, Share
from clearing.allocation.selectors import clients, orders
from clearing.registration.selectors.controls import Controls
from clearing.trades.models import Contract
from portal import words
from portal.errors import Refused
from portal.models import User

TOO_MANY_PARTS = f"The form takes {MOST_PARTS:,} parts. Upload a longer notice as a file."


@dataclass
class Line:
    """One row of the form, with what the house makes of it."""

    number: int
    row: Row
    code: str = ""
    client: str = ""  # Whose account it is.
    account_fault: str = ""
    size_fault: str = ""
    share: Share | None = None
    amount: Decimal | None = None
    gaps: list[str] = field(default_factory=list)  # What is still to be typed, which is no fault until it is sent.

    @property
    def index(self) -> int:
        return self.number - 1


class Draft:
    """Reads the rows for one order. A row counts towards the remainder as soon as its size can be read."""

    def __init__(self, contract: Contract, rows: Sequence[Row], user: User, now: datetime) -> None:
        self.contract = contract
        self.order = orders.as_order(contract)
        self.accounts = list(clients.for_order(contract, user))
        self.lines = [Line(number, row) for number, row in enumerate(rows, start=1)]
        self.typed = [line for line in self.lines if any(line.row)]
        self._read_accounts(user, now)
        for line in self.typed:
            self._read_size(line)
        self.shares = [line.share for line in self.typed if line.share]
        amounts = rules.part_amounts(self.shares, self.order)
        for share, amount in zip(self.shares, amounts, strict=True):
            self.lines[share.row - 1].amount = amount
        self.allocated = sum(amounts, Decimal(0))
        self.remainder = self.order.free - self.allocated
        self._check_sizes()

    @property
    def excess(self) -> Decimal:
        """Return how far the parts exceed what is left of the order."""
        return max(-self.remainder, Decimal(0))

    @property
    def allocated_pct(self) -> int:
        return min(round(100 * self.allocated / self.order.free), 100) if self.order.free > 0 else 100

    def complete_shares(self) -> list[Share]:
        """Return the notice's shares, or refuse it, naming the first part that is unfinished or wrong."""
        if len(self.lines) > MOST_PARTS:
            raise Refused("too_many_parts", TOO_MANY_PARTS)
        if not self.typed:
            raise Refused("no_parts", "Give at least one part: an account, and its notional or its percent.")
        for line in self.typed:
            if faults := [each for each in (line.account_fault, line.size_fault, *line.gaps) if each]:
                raise Refused("invalid", f"Part {line.number}: {faults[0]}")
        return self.shares

    def _read_accounts(self, user: User, now: datetime) -> None:
        """Give each line its account, which was typed by its code or by its client's whole name."""
        codes = clients.codes_by_name(self.accounts)
        named = [line for line in self.typed if line.row.account]
        for line in named:
            line.code = codes.get(line.row.account.casefold(), line.row.account.upper())
        controls = Controls((line.code for line in named), now)
        names = {each.code: str(each.client) for each in self.accounts}
        giver = self.contract.account
        for line in named:
            line.account_fault = clients.why_barred(line.code, giver.member_id, giver.service_id, controls, user)
            if line.code not in controls.accounts:
                line.account_fault += self._suggestion(line.row.account)
            if line.account_fault:
                continue
            account = controls.accounts[line.code]
            is_anothers = account.member_id != giver.member_id
            whose = f"A client of {account.member}" if is_anothers else account.get_kind_display()
            line.client = names.get(line.code, whose)

    def _suggestion(self, typed: str) -> str:
        """Return a sentence that names the order's clients whose name or code has this text, if any has."""
        labels = [f"{account.client} ({account.code})" for account in self.accounts]
        near = [label for label in labels if typed.casefold() in label.casefold()]
        return f" Did you mean {words.listed(near, 'or', most=3)}?" if near else ""

    def _read_size(self, line: Line) -> None:
        form = ShareForm(line.row._asdict())
        for name, errors in form.errors.items():
            if form.has_error(name, "required"):
                line.gaps.append(str(errors[0]))
            elif name != "account":
                line.size_fault = str(errors[0])
        if not (form.has_error("notional") or form.has_error("percent")):
            sizes = form.cleaned_data
            line.share = Share(line.number, self.contract.contract_id, line.code, sizes["notional"], sizes["percent"])

    def _check_sizes(self) -> None:
        """Put against its row whatever the rules will refuse in the sizes."""
        if not self.shares:
            return
        try:
            rules.amounts_by_account(self.shares, self.order)
        except Ineligible as refusal:
            self.lines[refusal.row - 1].size_fault = refusal.message
