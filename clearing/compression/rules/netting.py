"""Netting: which contracts net together, and to what. Contracts net if they share an account, terms and a rate."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.products.rules import schedules
from clearing.products.rules.terms import CdsTerms, ProductTerms
from portal import money, words

Leg = tuple[Decimal, Decimal]  # A signed notional, and its rate.


@dataclass(frozen=True, slots=True)
class Holding:
    """What compression needs to know of a contract, or of several that are alike in all but size and side."""

    name: str
    numbers: list[int]
    account: str
    terms: ProductTerms
    rate: Decimal
    position: Decimal
    gross: Decimal
    traded: date
    desk: str = ""
    upfront_date: date | None = None
    is_live: bool = True

    @property
    def compression_id(self) -> str:
        return self.terms.compression_id

    def why_it_waits(self, day: date, name: str = "") -> str:
        """Return why this holding cannot be compressed on the day, or "" if it can. The reason calls it `name`."""
        name = name or self.name
        terms = self.terms
        if terms.maturity_date <= day:
            return f"{_capitalised(name)} matures on {terms.maturity_date}, and has nothing left to compress."
        if self.upfront_date and self.upfront_date > day:
            return f"The upfront of {name} settles on {self.upfront_date}. It can be compressed from that day."
        # A CDS traded on the eve of a coupon date does not pay that coupon, as the others with its terms do.
        if isinstance(terms, CdsTerms):
            start = schedules.cds_periods(terms, self.traded)[0].start
            if start > day:
                return (
                    f"{_capitalised(name)} does not pay the coupon of {start}, as earlier contracts do. "
                    "It can be compressed from that day."
                )
        return ""


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


@dataclass(frozen=True)
class Step:
    """One step of a compression: the holdings that it ends, and the contracts that it creates in their place."""

    ends: list[Holding]
    creates: list[Leg]
    is_blend: bool = False

    @property
    def ended(self) -> int:
        """Return how many contracts end."""
        return sum(len(each.numbers) for each in self.ends)

    @property
    def ended_by_blending(self) -> int:
        """Return how many of the contracts that end bear the blending fee."""
        return self.ended if self.is_blend else 0

    @property
    def numbers(self) -> list[int]:
        """Return the numbers of the contracts that end."""
        return [number for each in self.ends for number in each.numbers]


def nettable(holdings: Iterable[Holding], *, by_desk: bool = False, any_rate: bool = False) -> list[list[Holding]]:
    """Return the holdings in groups that can be compressed together. A group may have a single holding."""
    groups = defaultdict(list)
    for each in holdings:
        rate = None if any_rate else each.rate
        desk = each.desk if by_desk else ""
        groups[each.account, each.compression_id, rate, desk].append(each)
    return list(groups.values())


def net(group: Sequence[Holding]) -> Decimal:
    """Return the signed notional that these holdings net to."""
    return sum((each.position for each in group), Decimal(0))


def netted(group: Sequence[Holding]) -> Step:
    """Return the step that replaces holdings of one rate by their net position, or by nothing if they cancel."""
    position = net(group)
    creates = [(position, group[0].rate)] if position else []
    return Step(list(group), creates)


def surviving_desk(desks: Iterable[str]) -> str:
    """Return the desk of a contract that replaces others: theirs if they all had the same, and otherwise none."""
    different = set(desks)
    return different.pop() if len(different) == 1 else ""


def objection(group: Sequence[Holding], day: date, *, any_rate: bool = False) -> str:
    """Return why these contracts cannot be compressed together on the day, or "" if they can."""
    first = group[0]
    if ended := [each.name for each in group if not each.is_live]:
        return f"{words.listed(ended, 'and')} ended already."
    if len(group) < 2:
        return f"{first.name} is alone. A group needs two or more contracts with the same account, terms and rate."
    for other in group[1:]:
        pair = f"{first.name} and {other.name}"
        if other.account != first.account:
            return f"{pair} are in different accounts, {first.account} and {other.account}. A group stays within one."
        if other.compression_id != first.compression_id:
            return f"{pair} have different terms: their compression identifiers differ."
        if other.rate != first.rate and not any_rate:
            return (
                f"{pair} have different rates, {money.plain(first.rate)} and {money.plain(other.rate)}. "
                "Netting needs one rate, and blending does not."
            )
    for each in group:
        if reason := each.why_it_waits(day):
            return reason
    return ""


def _direction(position: Decimal, directions: tuple[str, str]) -> str:
    if not position:
        return "none"
    return directions[0] if position > 0 else directions[1]


def describe(position: Decimal, directions: tuple[str, str], currency: str) -> str:
    """Return a position in words, such as "pay USD 6,000,000.00" or "no contract"."""
    if not position:
        return "no contract"
    return f"{_direction(position, directions)} {money.show(abs(position), currency)}"


def misstatement(
    position: Decimal, directions: tuple[str, str], currency: str, *, direction: str, notional: Decimal | None
) -> str:
    """Return how the result that an order states differs from the net position, or "" if it does not."""
    is_direction_right = not direction or direction == _direction(position, directions)
    is_notional_right = notional in (None, abs(position))
    # With nothing left, a zero notional says it all, whichever direction stands beside it.
    if is_notional_right and (is_direction_right or notional == 0):
        return ""
    stated_notional = "" if notional is None else money.show(notional, currency)
    stated = f"{direction} {stated_notional}".strip()
    return (
        f"The order states the result as {stated}, "
        f"but these contracts net to {describe(position, directions, currency)}."
    )
