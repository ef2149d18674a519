"""What an account's collateral is worth against its margin, and how the client buffer follows that margin."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Decimal
from enum import Enum
from functools import cached_property
from typing import Protocol

ZERO = Decimal("0.00")
MOST_USE_PCT = 999


class MarginFailure(Protocol):
    """What clearing hands over in place of a requirement. As text, it says why there is none."""

    @property
    def cause(self) -> Enum: ...


@dataclass(frozen=True)
class Limit:
    """The limit on how much of one issuer group's securities counts in an account."""

    group: str
    share: Decimal  # Of the requirement.
    cap: Decimal

    def at(self, requirement: Decimal) -> Decimal:
        """Return the most that counts against this margin requirement."""
        return min(self.share * requirement, self.cap)


@dataclass(frozen=True)
class Lot:
    """A quantity of one asset, with what each unit of it counts for in an account."""

    asset: str
    quantity: Decimal
    unit: Decimal  # The worth of one, after haircuts, in the account's currency.
    limit: Limit | None = None

    def with_quantity(self, quantity: Decimal) -> "Lot":
        return replace(self, quantity=quantity)


def by_limit(lots: Iterable[Lot]) -> dict[Limit | None, Decimal]:
    """Return the worth of each issuer group before its limit is applied, and under None that of cash."""
    quantities: dict[Lot, Decimal] = defaultdict(Decimal)
    for lot in lots:
        quantities[lot.with_quantity(ZERO)] += lot.quantity
    totals: dict[Limit | None, Decimal] = defaultdict(Decimal)
    for lot, quantity in quantities.items():
        totals[lot.limit] += max(quantity, ZERO) * lot.unit
    return totals


def counted(lots: Iterable[Lot], requirement: Decimal) -> Decimal:
    """Return what these lots count for against a requirement, with each issuer group held to its limit."""
    total = ZERO
    for limit, worth in by_limit(lots).items():
        total += min(worth, limit.at(requirement)) if limit else worth
    return total


def cover_used_pct(requirement: Decimal, balance: Decimal) -> int:
    """Return a requirement as a whole percentage of the margin balance. It is over 100 exactly when that is short.

    It stops at `MOST_USE_PCT`, which is also the figure for an account that is short and has no balance.
    """
    is_short = balance < requirement
    if balance <= 0:
        return MOST_USE_PCT if is_short else 0
    nearest = round(100 * requirement / balance)
    return min(max(nearest, 101), MOST_USE_PCT) if is_short else nearest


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
        """Return its lots as they stand and, if it has open substitutions, as those would leave them."""
        return [self.lots, self.lots + self.swaps] if self.swaps else [self.lots]

    @cached_property
    def collateral(self) -> Decimal:
        """Return what its lots count for, with the open substitutions all made or none made, whichever is less."""
        return min(counted(lots, self.requirement) for lots in self._baskets).quantize(ZERO)

    @property
    def balance(self) -> Decimal:
        return self.collateral - self.unpaid + self.buffer

    @property
    def excess(self) -> Decimal:
        return self.balance - self.requirement

    @property
    def use_pct(self) -> int | None:
        """Return the cover used, or None if the account cannot be margined."""
        return None if self.failure else cover_used_pct(self.requirement, self.balance)

    @property
    def own_excess(self) -> Decimal:
        """Return its excess without what the client buffer has allocated to it."""
        return self.excess - self.buffer

    @property
    def _due_today(self) -> Decimal:
        return self.unpaid - self.deferred

    @property
    def shortfall(self) -> Decimal:
        """Return how far it is short of its requirement.

        Cash that is due today is left out, as it has a call of its own. Cash that is due later needs cover.
        """
        return max(ZERO, -self.excess - self._due_today)

    @property
    def to_call(self) -> Decimal:
        """Return the margin to call: enough to meet the requirement and leave the threshold to spare."""
        return max(ZERO, self.threshold - self.excess - self._due_today)

    @property
    def must_keep(self) -> Decimal:
        """Return the collateral that no withdrawal may take.

        The buffer does not lower it: that is there to clear trades, and not to free a client's own collateral.
        """
        return max(self.requirement + self.unpaid, self.segregated)

    def weakened(self, before: "Funds") -> Decimal:
        """Return how far a change from `before` has left it short of what it must keep. This is the withdrawal rule.

        It is judged both without and with its open substitutions. A change that took nothing of worth gives zero,
        even if the account was short already.
        """
        short = ZERO
        without_swaps = (self.lots, before.lots)
        with_swaps = (self.lots + self.swaps, before.lots + before.swaps)
        for lots_now, lots_before in (without_swaps, with_swaps):
            worth_now = counted(lots_now, self.requirement).quantize(ZERO)
            worth_before = counted(lots_before, self.requirement).quantize(ZERO)
            if worth_now < worth_before:
                short = max(short, self.must_keep - worth_now)
        return short

    def plus(self, *lots: Lot) -> "Funds":
        """Return these funds with more lots. A negative quantity takes collateral out."""
        return replace(self, lots=self.lots + lots)

    def room_under(self, limit: Limit) -> Decimal:
        """Return how much more would count under this limit. It is negative for what is held beyond it."""
        return (limit.at(self.requirement) - by_limit(self.lots).get(limit, ZERO)).quantize(ZERO)

    def most_out(self, lot: Lot, keeping: Decimal = ZERO) -> Decimal:
        """Return how much of this lot can leave, with the requirement still met and `keeping` to spare."""
        if self.failure:
            return ZERO
        most = lot.quantity
        for lots in self._baskets if lot.unit else ():
            spare = max(counted(lots, self.requirement) - self.must_keep - keeping, ZERO)
            if lot.limit:
                spare += max(by_limit(lots).get(lot.limit, ZERO) - lot.limit.at(self.requirement), ZERO)
            most = min(most, spare / lot.unit)
        return max(most, ZERO).quantize(ZERO, ROUND_DOWN)


def lacking(own: Funds, requirement: Decimal) -> Decimal:
    """Return how much of a rise to this requirement the account cannot meet by itself."""
    if requirement <= own.requirement:
        return ZERO
    return max(ZERO, min(own.excess, ZERO) - replace(own, requirement=requirement).excess)


def with_requirement(own: Funds, buffer: Funds | None, requirement: Decimal) -> tuple[Funds, Funds | None]:
    """Return an account's funds, and its buffer's, once the account has this requirement.

    A rise uses the account's own excess and then the buffer. A fall gives the buffer back first.
    """
    after = replace(own, requirement=requirement)
    if buffer is None:
        return after, None
    taken = lacking(own, requirement)
    if requirement < own.requirement:
        taken = -min(own.buffer, max(after.excess - own.excess, ZERO))
    return replace(after, buffer=own.buffer + taken), replace(buffer, requirement=buffer.requirement + taken)


def can_meet(own: Funds, buffer: Funds | None, requirement: Decimal) -> bool:
    """Return whether the account, with its buffer if it has one, can meet this requirement."""
    needed = lacking(own, requirement)
    return not needed or (buffer is not None and replace(buffer, requirement=buffer.requirement + needed).excess >= 0)


def rebalanced(own: Funds, *, is_suspension: bool) -> Funds:
    """Return a client account's funds with no more of the buffer than it needs.

    A suspension account has no other cover, so it takes all that it needs.
    """
    needed = max(own.requirement + own.deferred - own.collateral, ZERO)
    return replace(own, buffer=needed if is_suspension else min(own.buffer, needed))
