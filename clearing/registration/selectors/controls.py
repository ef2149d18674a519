"""The eligibility controls, which a trade must pass when it is submitted and again before it clears."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from clearing.products.rules.eligibility import Fault
from clearing.products.rules.terms import ProductTerms
from clearing.registration import rules
from clearing.trades.files.columns import TRADING_CODES
from clearing.trades.models import Trade
from clearing.trades.rules import Submission
from clearing.trades.selectors.eligibility import Eligibility
from clearing.trades.selectors.sides import TradeForReader
from portal import words
from portal.errors import Conflict
from portal.models import Account, SpecialDay, User


class Controls(Eligibility):
    """Judges whole trades between the named accounts: product and accounts, and then the session and the dates.

    The session stops only a submission, and no step that the house takes on an earlier one.
    """

    def __init__(
        self, account_codes: Iterable[str], now: datetime, *, is_submission: bool = True, may_hedge: bool = False
    ) -> None:
        self.calendar = SpecialDay.calendar()
        super().__init__(account_codes, now, is_submission=is_submission, may_hedge=may_hedge)
        self._is_submission = is_submission
        self._indirect = {
            (each.client_id, each.service_id, each.trading_code): code
            for code, each in self.accounts.items()
            if each.trading_code
        }
        self._by_terms: dict[str, list[Fault]] = {}

    def on(self, submission: Submission) -> list[Fault]:
        """Return every reason why this trade cannot be cleared."""
        service = submission.terms.service
        faults = list(self.on_terms(submission.terms))
        if not submission.is_hedge:
            faults += self.on_account("account", submission.account, service)
        faults += self.on_account("counterparty_account", submission.counterparty_account, service)
        faults += rules.trade_faults(submission, self.today(service))
        return faults

    def on_terms(self, terms: ProductTerms) -> list[Fault]:
        """Return each reason why no trade with these terms can be cleared today, whoever its parties are."""
        if terms.compression_id not in self._by_terms:
            faults = self.on_product(terms)
            if self._is_submission:
                faults += rules.session_faults(self.calendar, self.today(terms.service))
            self._by_terms[terms.compression_id] = faults
        return self._by_terms[terms.compression_id]

    def routed(self, submission: Submission) -> tuple[Submission, list[Fault]]:
        """Return the trade with each side that gives a trading code moved to the indirect account that has that code.

        A code that no account has comes back as a fault.
        """
        faults: list[Fault] = []
        for column, side in TRADING_CODES.items():
            code = getattr(submission, column)
            account = self.accounts.get(getattr(submission, side)) if code else None
            if account is None:
                continue
            if indirect := self._indirect.get((account.client_id, account.service_id, code)):
                changes: dict[str, Any] = {side: indirect}
                submission = replace(submission, **changes)
            else:
                faults.append((column, f"{account} has no indirect clients with the code {words.quoted(code)}."))
        return submission, faults


def as_submitted(trade: Trade) -> Submission:
    """Return a stored trade in the form that the controls take."""
    return Submission(
        row=0,
        trade_id=trade.reference,
        account=str(trade.account),
        counterparty_account=str(trade.counterparty_account),
        terms=trade.terms.value,
        position=trade.position,
        rate=trade.rate,
        trade_date=trade.trade_date,
    )


def controls_for(trades: Sequence[Trade], now: datetime, *, is_submission: bool = True) -> Controls:
    """Return the controls for the accounts of these stored trades."""
    codes = (str(side) for each in trades for side in (each.account, each.counterparty_account))
    return Controls(codes, now, is_submission=is_submission)


def check_again(trades: Sequence[Trade], actor: User, now: datetime) -> list[Account]:
    """Refuse to go on unless all these trades still pass the controls, and return their accounts."""
    controls = controls_for(trades, now)
    for trade in trades:
        if faults := controls.on(as_submitted(trade)):
            why = TradeForReader.seen_by(trade, actor).masked(" ".join(text for _, text in faults))
            raise Conflict("ineligible", f"Trade {trade} cannot clear now. {why}")
    return list(controls.accounts.values())
