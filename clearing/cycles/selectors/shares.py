"""Each member's share of a proposal: as it is stored, as the optimiser makes it, and what it would do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from clearing.compression.selectors import holdings
from clearing.cycles.models import Part, Registration
from clearing.cycles.rules import checks, optimiser
from clearing.cycles.rules.checks import Change
from clearing.cycles.selectors.parts import eligible_contracts
from clearing.cycles.selectors.risk import RiskGauge
from clearing.margin.selectors.context import Context
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract
from clearing.valuation.rules.holdings import Holding


@dataclass
class Share:
    """What a proposal does to one member's account: the contracts that it ends, and those that it registers."""

    ends: list[Contract] = field(default_factory=list)
    registers: list[Registration] = field(default_factory=list)

    @property
    def endings(self) -> list[Change]:
        """Return the change that each contract makes by ending."""
        return [Change(each.terms.value, -each.position, each.rate) for each in self.ends]

    @property
    def additions(self) -> list[Change]:
        """Return the change that each registration makes."""
        return [Change(each.terms.value, each.position, each.rate) for each in self.registers]

    @property
    def changes(self) -> Iterator[Change]:
        """Yield every change that it makes to the account."""
        yield from self.endings
        yield from self.additions

    def end(self, contract: Contract, notional: Decimal) -> None:
        """Add the ending of this much of a contract. If that is not all of it, the rest is registered anew."""
        self.ends.append(contract)
        if rest := contract.notional - notional:
            position = rest if contract.position > 0 else -rest
            self.registers.append(
                Registration(terms=contract.terms, position=position, rate=contract.rate, rest_of=contract)
            )

    def new_holdings(self, today: date) -> list[Holding]:
        """Return holdings for what it registers, leaving out the rest of any contract that ends in part."""
        return Share(registers=[each for each in self.registers if not each.rest_of_id]).holdings(today)

    def holdings(self, today: date) -> list[Holding]:
        """Return all its changes as holdings, which the margin check takes."""
        return [
            Holding.from_economics(each.terms, each.position, each.rate, today, Decimal(0), None)
            for each in self.changes
        ]


def imbalance(shares: Iterable[Share]) -> str:
    """Return how these shares together would leave the house other than flat, or "" if they would not."""
    return checks.imbalance(change for share in shares for change in share.changes)


def growth(shares: Iterable[Share]) -> str:
    """Return how these shares together would raise gross notional, or "" if they would not."""
    endings = []
    additions = []
    for share in shares:
        endings += share.endings
        additions += share.additions
    return checks.growth(endings, additions)


def stored_shares(parts: Sequence[Part]) -> dict[Part, Share]:
    """Return the share that has been saved for each of these parts."""
    contracts = holdings.contracts_by_number(number for part in parts for number in part.ends)
    shares = {part.pk: Share([contracts[number] for number in part.ends]) for part in parts}
    for each in Registration.objects.filter(part__in=parts).prefetch_related("terms").order_by("pk"):
        shares[each.part_id].registers.append(each)
    return {part: shares[part.pk] for part in parts}


def optimised_shares(
    parts: Sequence[Part], context: Context, day: date
) -> tuple[dict[Part, Share], optimiser.Solution]:
    """Return the shares that end the most of what these parts have nominated, and the solution behind them."""
    nominated = [number for part in parts for number in part.nominated]
    contracts = eligible_contracts([part.account_id for part in parts], day).filter(pk__any=nominated)
    by_lot = defaultdict(list)
    for each in contracts.for_display().order_by("pk"):
        by_lot[each.account_id, each.terms_id, each.rate, each.position > 0].append(each)
    gauge = RiskGauge(context)
    lots = [_lot(alike, gauge, context) for alike in by_lot.values()]
    solution = optimiser.solve(lots, {part.account_id: part.limits for part in parts})

    shares = {part.account_id: Share() for part in parts}
    for alike, ended in zip(by_lot.values(), solution.ended, strict=True):
        left = abs(ended)
        # The smallest go first, so that as many as can end whole.
        for contract in sorted(alike, key=lambda each: each.notional):
            if taken := min(left, contract.notional):
                shares[contract.account_id].end(contract, taken)
                left -= taken
    return {part: shares[part.account_id] for part in parts}, solution


def _lot(alike: Sequence[Contract], gauge: RiskGauge, context: Context) -> optimiser.Lot:
    first = alike[0]
    terms = first.terms.value
    position = sum((each.position for each in alike), Decimal(0))
    worth = context.market.rate(terms.currency, "EUR")
    _, *dv01s = gauge.value_and_dv01s(Change(terms, position, first.rate)).tolist()
    return optimiser.Lot(first.account_id, terms, first.rate, position, worth, dv01s)


def effect_on_account(part: Part, share: Share, check: Check, gauge: RiskGauge) -> dict[str, Any]:
    """Return what the share would do to notional, margin and risk, for the member to read before it accepts.

    It is stored as JSON, so its amounts are strings.
    """
    today = check.context.run.day
    before, after = check.trial(part.account, share.holdings(today))
    removed: dict[str, Decimal] = defaultdict(Decimal)
    for contract in share.ends:
        removed[contract.terms.currency] += abs(contract.position)
    for registration in share.registers:
        removed[registration.terms.currency] -= abs(registration.position)
    return {
        "ended": len(share.ends),
        "registered": len(share.registers),
        "gross_removed": {currency: str(amount) for currency, amount in sorted(removed.items())},
        "margin": {
            "currency": part.account.service.base_currency,
            "before": str(before.requirement),
            "after": str(after.requirement),
        },
        "risk": list(_risk_lines(part, share, gauge, today)),
    }


def _risk_lines(part: Part, share: Share, gauge: RiskGauge, today: date) -> Iterator[dict[str, str]]:
    held = holdings.summed(Contract.objects.live().filter(account=part.account), today)
    risk = gauge.total(Change(each.terms, each.position, each.rate) for each in held)
    for currency, changes in gauge.total(share.changes).items():
        for measure, change in changes.items():
            before = risk.get(currency, {}).get(measure, Decimal(0))
            yield {
                "currency": currency,
                "measure": measure,
                "before": str(before),
                "change": str(change),
                "after": str(before + change),
            }
