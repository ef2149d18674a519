"""Margin before and after trades that are not booked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.margin.checks import Check
from clearing.margin.rules import COMPONENTS, Margin
from clearing.trades import files
from clearing.trades import rules as trade_rules
from clearing.trades.controls import Controls
from clearing.trades.rules import Submission
from clearing.valuation.holdings import Holding
from collateral.funds import Funds
from portal import access, audit, words
from portal.errors import Refused
from portal.models import Account, User
from portal.reading.options import Options
from portal.reading.results import Problem
from portal.roles import MEMBERS, STAFF

ASKERS = (*MEMBERS, *STAFF)
MOST_TRADES = 5000


@dataclass(frozen=True)
class State:
    components: dict[str, Decimal]
    requirement: Decimal
    balance: Decimal
    excess: Decimal

    @classmethod
    def of(cls, margin: Margin, funds: Funds) -> "State":
        return cls(dict(margin.components), margin.requirement, funds.balance, funds.balance - margin.requirement)


@dataclass(frozen=True)
class Effect:
    account: Account
    trades: int
    before: State
    after: State
    refusals: list[Problem]  # The trades that this account's check would refuse, if they came in this order.
    estimates: Sequence[str] = ()

    @property
    def currency(self) -> str:
        return self.account.service.base_currency

    @property
    def rows(self) -> list[tuple[str, Decimal, Decimal, Decimal]]:
        """A title, and the figure before, after and the change."""
        pairs = [(COMPONENTS[name], old, self.after.components[name]) for name, old in self.before.components.items()]
        titles = {"requirement": "Requirement", "balance": "Margin balance", "excess": "Excess (+) or shortfall (-)"}
        pairs += [(title, getattr(self.before, name), getattr(self.after, name)) for name, title in titles.items()]
        return [(title, old, new, new - old) for title, old, new in pairs]


@dataclass(frozen=True)
class Answer:
    effects: list[Effect]
    errors: list[Problem]
    warnings: list[Problem]


@transaction.atomic
def ask(data: bytes, *, account: str = "", options: Options, actor: User, now: datetime) -> Answer:
    """`data` is a trades file that need name no id and no counterparty. `account` is for rows that name none."""
    access.require(actor, ASKERS, "ask what trades would do to margin")
    reading = files.read_proposed(data, options)
    if len(reading.rows) > MOST_TRADES:
        raise Refused(
            "too_many_trades", f"A what-if takes {MOST_TRADES:,} trades. For more, preview them as an upload."
        )
    own = {each.code: each for each in access.visible(Account.objects.select_related("member", "service"), actor)}
    controls = Controls(own, now)
    errors = list(reading.errors)
    legs = []
    for each in reading.rows:
        proposed = replace(each, account=account.upper(), counterparty_account="") if each.names_parties else each
        sides = {proposed.account or account.upper(): 1, proposed.counterparty_account: -1}
        if not (visible := [code for code in sides if code in own]):
            named = proposed.account or account
            errors.append(
                Problem(
                    each.row,
                    "account",
                    f"You have no account {words.quoted(named)}." if named else "Choose an account.",
                )
            )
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


def _holding(each: Submission, controls: Controls) -> Holding:
    traded = each.trade_date or controls.today(each.terms.service)
    return Holding.from_economics(
        each.terms, each.position, each.rate, traded, each.upfront, trade_rules.upfront_date(each, traded)
    )


def _effects(legs: list[tuple[Account, Holding, int]], errors: list[Problem], now: datetime) -> list[Effect]:
    """The real check, which is never kept."""
    by_account: dict[Account, list[Problem]] = defaultdict(list)

    check = Check({account for account, _, _ in legs}, now)
    before = {account: check.outcome(account) for account, _, _ in legs}
    for account, (margin, _) in before.items():
        if isinstance(margin, str):
            errors.append(Problem(None, "account", f"{account} cannot be margined. {margin}"))
    refused = []
    for account, holding, row in [] if errors else legs:
        if verdict := check.admit([(account, holding)]):
            problem = Problem(row, None, verdict.unpriceable or verdict.by_account[account.pk])
            (errors if verdict.unpriceable else by_account[account]).append(problem)
            refused.append((account, holding))
    if errors:
        return []
    for account, holding in refused:
        check.admit([(account, holding)], unchecked=account)
    effects = []
    for account, (margin, funds) in before.items():
        after, funds_after = check.outcome(account)
        assert not isinstance(margin, str) and not isinstance(after, str)
        count = sum(each == account for each, _, _ in legs)
        effects.append(
            Effect(
                account,
                count,
                State.of(margin, funds),
                State.of(after, funds_after),
                by_account[account],
                after.estimates,
            )
        )
    return effects
