"""Margin before and after trades that are not booked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.margin.rules.failures import Failure
from clearing.margin.rules.measures import COMPONENTS, Margin
from clearing.margin.services.checks import Check
from clearing.trades import rules as trade_rules
from clearing.trades.files import reading as reading_files
from clearing.trades.rules import Submission
from clearing.trades.selectors.eligibility import Eligibility
from clearing.valuation.rules.holdings import Holding
from collateral.rules.funds import Funds
from portal import access, audit, words
from portal.errors import Refused
from portal.models import Account, User
from portal.reading.options import Options
from portal.reading.results import Problem
from portal.roles import MEMBERS, STAFF

ASKERS = (*MEMBERS, *STAFF)
MOST_TRADES = 5000


@dataclass(frozen=True)
class MarginState:
    """An account's margin and cover, before or after the trades."""

    components: dict[str, Decimal]
    requirement: Decimal
    balance: Decimal
    excess: Decimal

    @classmethod
    def from_margin(cls, margin: Margin, funds: Funds) -> "MarginState":
        """Build the state of an account that has this margin and these funds."""
        return cls(dict(margin.components), margin.requirement, funds.balance, funds.balance - margin.requirement)


@dataclass(frozen=True)
class Effect:
    """What the trades would do to one account."""

    account: Account
    trades: int
    before: MarginState
    after: MarginState
    refusals: list[Problem]  # The trades that this account's check would refuse, if they came in this order.
    estimates: Sequence[str] = ()

    @property
    def currency(self) -> str:
        return self.account.service.base_currency

    @property
    def rows(self) -> list[tuple[str, Decimal, Decimal, Decimal]]:
        """The rows of the page's table: each a title, the figure before, the figure after, and the change."""
        pairs = [(COMPONENTS[name], old, self.after.components[name]) for name, old in self.before.components.items()]
        titles = {"requirement": "Requirement", "balance": "Margin balance", "excess": "Excess (+) or shortfall (-)"}
        pairs += [(title, getattr(self.before, name), getattr(self.after, name)) for name, title in titles.items()]
        return [(title, old, new, new - old) for title, old, new in pairs]


@dataclass(frozen=True)
class Answer:
    """The effect on each account, or the errors in the trades. If there are errors, there are no effects."""

    effects: list[Effect]
    errors: list[Problem]
    warnings: list[Problem]


@transaction.atomic
def ask(data: bytes, *, account: str = "", options: Options, actor: User, now: datetime) -> Answer:
    """Return what the trades in a file would do to the margin of the actor's accounts. Nothing is booked.

    `data` is a trades file that need name no id and no counterparty. `account` is for rows that name none.
    """
    access.require(actor, ASKERS, "ask what trades would do to margin")
    reading = reading_files.read_proposed(data, options)
    if len(reading.rows) > MOST_TRADES:
        raise Refused(
            "too_many_trades", f"A what-if takes {MOST_TRADES:,} trades. For more, preview them as an upload."
        )
    own = {each.code: each for each in access.visible(Account.objects.select_related("member", "service"), actor)}
    controls = Eligibility(own, now)
    errors = list(reading.errors)
    legs = []
    for each in reading.rows:
        proposed = replace(each, account=account.upper(), counterparty_account="") if each.names_parties else each
        sides = {proposed.account or account.upper(): 1, proposed.counterparty_account: -1}
        visible = [code for code in sides if code in own]
        if not visible:
            named = proposed.account or account
            message = f"You have no account {words.quoted(named)}." if named else "Choose an account."
            errors.append(Problem(each.row, "account", message))
        faults = controls.on_product(each.terms)
        faults += [fault for code in visible for fault in controls.on_account("account", code, each.terms.service)]
        errors += [Problem(each.row, column, message) for column, message in faults]
        legs += [(own[code], _holding(each, controls).times(sides[code]), each.row) for code in visible]
    effects = [] if errors else _effects(legs, errors, now)
    if effects:
        summary = (
            f"Tried {words.count(len(reading.rows), 'trade')} on "
            f"{words.listed((str(each.account) for each in effects), 'and')}"
        )
        audit.record("margin.what_if", actor, summary, actor=actor, members=[actor.member_id], at=now)
    return Answer(effects, sorted(errors, key=lambda problem: problem.row or 0), reading.warnings)


def _holding(each: Submission, controls: Eligibility) -> Holding:
    traded = each.trade_date or controls.today(each.terms.service)
    return Holding.from_economics(
        each.terms, each.position, each.rate, traded, each.upfront, trade_rules.upfront_date(each, traded)
    )


def _effects(legs: list[tuple[Account, Holding, int]], errors: list[Problem], now: datetime) -> list[Effect]:
    """Return the legs' effect on each account, by a real check that is never saved. Faults are added to `errors`."""
    check = Check({account for account, _, _ in legs}, now)
    before = {account: check.outcome(account) for account, _, _ in legs}
    for account, (margin, _) in before.items():
        if isinstance(margin, Failure):
            errors.append(Problem(None, "account", f"{account} cannot be margined. {margin.message}"))
    if errors:
        return []

    by_account: dict[Account, list[Problem]] = defaultdict(list)
    refused = []
    for account, holding, row in legs:
        refusal = check.admit([(account, holding)])
        if refusal.unpriceable:
            errors.append(Problem(row, None, refusal.unpriceable))
        elif refusal:
            by_account[account].append(Problem(row, None, refusal.by_account[account.pk]))
            refused.append((account, holding))
    if errors:
        return []

    # The margin after counts every trade, even those that would be refused.
    for account, holding in refused:
        check.admit([(account, holding)], unchecked=account)
    effects = []
    for account, (margin, funds) in before.items():
        after, funds_after = check.outcome(account)
        assert isinstance(margin, Margin) and isinstance(after, Margin)
        count = sum(each == account for each, _, _ in legs)
        effects.append(
            Effect(
                account,
                count,
                MarginState.from_margin(margin, funds),
                MarginState.from_margin(after, funds_after),
                by_account[account],
                after.estimates,
            )
        )
    return effects
