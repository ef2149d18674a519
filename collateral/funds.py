"""What an account's collateral is worth against its margin, and how the client buffer follows that margin."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Decimal
from functools import cached_property

ZERO = Decimal("0.00")


@dataclass(frozen=True)
class Limit:
    """How much of one issuer group's securities counts in an account."""

    group: str
    share: Decimal  # Of the requirement.
    cap: Decimal

    def at(self, requirement: Decimal) -> Decimal:
        return min(self.share * requirement, self.cap)


@dataclass(frozen=True)
class Lot:
    asset: str
    quantity: Decimal
    unit: Decimal  # The worth of one, after haircuts, in the account's currency.
    limit: Limit | None = None

    def with_quantity(self, quantity: Decimal) -> "Lot":
        return replace(self, quantity=quantity)


def by_limit(lots: Iterable[Lot]) -> dict[Limit | None, Decimal]:
    """The worth of each issuer group before its limit, and under None that of cash."""
    quantities: dict[Lot, Decimal] = defaultdict(Decimal)
    for lot in lots:
        quantities[lot.with_quantity(ZERO)] += lot.quantity
    totals: dict[Limit | None, Decimal] = defaultdict(Decimal)
    for lot, quantity in quantities.items():
        totals[lot.limit] += max(quantity, ZERO) * lot.unit
    return totals


def counted(lots: Iterable[Lot], requirement: Decimal) -> Decimal:
    return sum((min(worth, limit.at(requirement)) if limit else worth for limit, worth in by_limit(lots).items()), ZERO)


@dataclass(frozen=True)
class Funds:
    """An account's cover, in its service's currency."""

    lots: tuple[Lot, ...] = ()
    swaps: tuple[Lot, ...] = ()  # Both legs of each open substitution.
    unpaid: Decimal = ZERO  # Cash that has been called, and has yet to arrive.
    requirement: Decimal = ZERO
    buffer: Decimal = ZERO  # Allocated to it from the member's client buffer.
    threshold: Decimal = ZERO  # The excess that the member has asked to be called for.
    segregated: Decimal = ZERO  # An FCM client's legally segregated value, which stays until the next Morning Call.
    failure: str = ""  # If there is one, the requirement is the last that was known.
    deferred: Decimal = ZERO  # The part of the unpaid cash that is due after today, as its currency is shut.

    @property
    def _baskets(self) -> list[tuple[Lot, ...]]:
        return [self.lots, self.lots + self.swaps] if self.swaps else [self.lots]

    @cached_property
    def collateral(self) -> Decimal:
        """The open substitutions count as all made or as none made, whichever is worth less."""
        return min(counted(lots, self.requirement) for lots in self._baskets).quantize(ZERO)

    @property
    def balance(self) -> Decimal:
        return self.collateral - self.unpaid + self.buffer

    @property
    def excess(self) -> Decimal:
        return self.balance - self.requirement

    @property
    def own_excess(self) -> Decimal:
        return self.excess - self.buffer

    @property
    def _due_today(self) -> Decimal:
        return self.unpaid - self.deferred

    @property
    def shortfall(self) -> Decimal:
        """Cash that is due today is left out, as it has a call of its own. Cash that is due later needs cover."""
        return max(ZERO, -self.excess - self._due_today)

    @property
    def to_call(self) -> Decimal:
        return max(ZERO, self.threshold - self.excess - self._due_today)

    @property
    def _must_keep(self) -> Decimal:
        """The buffer is there to clear trades, and not to free a client's own collateral."""
        return max(self.requirement + self.unpaid, self.segregated)

    def weakened(self, before: "Funds") -> Decimal:
        """How far short a change left it, with its open substitutions or without. Zero if it took nothing of worth."""
        pairs = ((self.lots, before.lots), (self.lots + self.swaps, before.lots + before.swaps))
        worths = [[counted(lots, self.requirement).quantize(ZERO) for lots in pair] for pair in pairs]
        return max([ZERO, *(self._must_keep - new for new, old in worths if new < old)])

    def plus(self, *lots: Lot) -> "Funds":
        return replace(self, lots=self.lots + lots)

    def room_under(self, limit: Limit) -> Decimal:
        """Negative for what is held beyond it."""
        return (limit.at(self.requirement) - by_limit(self.lots).get(limit, ZERO)).quantize(ZERO)

    def most_out(self, lot: Lot, keeping: Decimal = ZERO) -> Decimal:
        """How much of this lot can leave, with the requirement still met and `keeping` to spare."""
        if self.failure:
            return ZERO
        most = lot.quantity
        for lots in self._baskets if lot.unit else ():
            spare = max(counted(lots, self.requirement) - self._must_keep - keeping, ZERO)
            if lot.limit:
                spare += max(by_limit(lots).get(lot.limit, ZERO) - lot.limit.at(self.requirement), ZERO)
            most = min(most, spare / lot.unit)
        return max(most, ZERO).quantize(ZERO, ROUND_DOWN)


def lacking(own: Funds, requirement: Decimal) -> Decimal:
    """How much of a rise to this requirement the account cannot meet by itself."""
    if requirement <= own.requirement:
        return ZERO
    return max(ZERO, min(own.excess, ZERO) - replace(own, requirement=requirement).excess)


def with_requirement(own: Funds, buffer: Funds | None, requirement: Decimal) -> tuple[Funds, Funds | None]:
    """A rise uses the account's own excess and then the buffer. A fall gives the buffer back first."""
    after = replace(own, requirement=requirement)
    if buffer is None:
        return after, None
    taken = lacking(own, requirement)
    if requirement < own.requirement:
        taken = -min(own.buffer, max(after.excess - own.excess, ZERO))
    return replace(after, buffer=own.buffer + taken), replace(buffer, requirement=buffer.requirement + taken)


def can_meet(own: Funds, buffer: Funds | None, requirement: Decimal) -> bool:
    needed = lacking(own, requirement)
    return not needed or (buffer is not None and replace(buffer, requirement=buffer.requirement + needed).excess >= 0)


def rebalanced(own: Funds, *, is_suspension: bool) -> Funds:
    """A client keeps no more buffer than it needs. A suspension account has no other cover, so takes all it needs."""
    needed = max(own.requirement + own.deferred - own.collateral, ZERO)
    return replace(own, buffer=needed if is_suspension else min(own.buffer, needed))
