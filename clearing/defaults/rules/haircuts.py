"""Loss distribution. Every amount is in sterling, and positive when the member receives it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from portal import money

ZERO = Decimal("0.00")
LEAST_CAP = Decimal("100000000.00")


@dataclass(frozen=True)
class Day:
    """One day's payments and resources in a loss distribution period."""

    date: date
    available_resources: Decimal  # That day's total.
    transfer_cost: Decimal  # That day's own.
    payments: Mapping[str, Decimal]  # By account, before any haircut.
    defaulted: Collection[str] = ()  # Members that have defaulted too, by then. They are cut no more.


@dataclass(frozen=True)
class Outcome:
    """One day's uncovered loss, and what each account is paid after its haircut."""

    date: date
    uncovered_loss: Decimal
    haircuts: Mapping[str, Decimal]  # By account, in all so far.
    paid: Mapping[str, Decimal]
    capped: tuple[str, ...]  # If any member is, the day is not carried out and the period has ended.


def cap(contribution: Decimal, agreed: Decimal | None = None) -> Decimal:
    """Return the most that a member can lose: the highest of the least cap, its contribution and an agreed cap."""
    return max(LEAST_CAP, contribution, agreed or ZERO)


def share(amount: Decimal, results: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Share an amount among the results that are gains, in proportion to them and up to their total."""
    gains = {name: results[name] for name in sorted(results) if results[name] > 0}
    parts = money.split(min(amount, sum(gains.values(), ZERO)), list(gains.values()), "")
    return dict.fromkeys(results, ZERO) | dict(zip(gains, parts, strict=True))


def distribute(days: Iterable[Day], members: Mapping[str, str], caps: Mapping[str, Decimal]) -> list[Outcome]:
    """Return each day's haircuts, up to the day on which a member would reach its cap.

    `members` gives each account's member.
    """
    results = dict.fromkeys(members, ZERO)
    before = dict.fromkeys(members, ZERO)
    costs = ZERO
    outcomes = []
    for day in days:
        results = {account: so_far + day.payments.get(account, ZERO) for account, so_far in results.items()}
        costs += day.transfer_cost
        uncovered = max(sum(results.values(), ZERO) + costs - day.available_resources, ZERO)
        haircuts = share(
            uncovered, {name: ZERO if members[name] in day.defaulted else each for name, each in results.items()}
        )
        by_member = defaultdict[str, Decimal](Decimal)
        for account, amount in haircuts.items():
            by_member[members[account]] += amount
        paid = {name: day.payments.get(name, ZERO) - haircuts[name] + before[name] for name in members}
        capped = tuple(sorted(member for member, amount in by_member.items() if amount >= caps[member]))
        outcomes.append(Outcome(day.date, uncovered, haircuts, paid, capped))
        if capped:
            break
        before = haircuts
    return outcomes
