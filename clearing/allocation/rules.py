"""Sharing a bunched order out, and the grounds on which a notice is refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from portal import money
from portal.errors import Refused

WHOLE = Decimal(100)
PERCENT_PLACES = 10


@dataclass(frozen=True, slots=True)
class Share:
    """A share is one row of a notice. It has a notional, a percentage of the contract, or both if they agree."""

    row: int
    contract_id: str
    account: str
    notional: Decimal | None = None
    percent: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """An order is a contract in a suspension account, as far as sharing it out depends on it."""

    notional: Decimal
    currency: str
    promised: Decimal = Decimal(0)  # To notices that wait.
    was_returned: bool = False

    @property
    def free(self) -> Decimal:
        """Return how much of the order is in no notice yet."""
        return self.notional - self.promised

    @property
    def may_be_exceeded(self) -> bool:
        """Return whether more than the whole may be allocated, as it may once a wrong allocation has come back."""
        return self.was_returned and not self.promised


class Ineligible(Refused):
    """A notice is ineligible, for a fault in one column of one of its rows."""

    def __init__(self, share: Share, column: str, message: str) -> None:
        super().__init__("ineligible_notice", message, field=column)
        self.row = share.row


def part_amounts(shares: Sequence[Share], order: Order) -> list[Decimal]:
    """Return what each share comes to, whether or not the order has room for them all."""
    percents = [share.percent or Decimal(0) for share in shares if share.notional is None]
    # The unallocated rest takes part in the split, so that 100% leaves not a cent.
    parts = iter(money.split(order.notional, [*percents, WHOLE - sum(percents)], order.currency))
    return [next(parts) if share.notional is None else share.notional for share in shares]


def as_percentages(amounts: Sequence[Decimal]) -> list[Decimal]:
    """Return each amount's share of their sum, by largest remainder, so that the percentages sum to exactly 100."""
    # The shared function splits money, so the smallest step of a percentage stands in for a yen.
    steps = money.split(WHOLE.scaleb(PERCENT_PLACES), amounts, "JPY")
    return [each.scaleb(-PERCENT_PLACES) for each in steps]


def amounts_by_account(shares: Sequence[Share], order: Order) -> dict[str, Decimal]:
    """Return what each account takes of the order, or raise `Ineligible`. The rest stays unallocated."""
    whole = order.notional
    currency = order.currency
    by_percent = [share for share in shares if share.notional is None]
    percents = [share.percent or Decimal(0) for share in by_percent]
    if sum(percents) > WHOLE and not order.may_be_exceeded:
        message = (
            f"The percentages sum to {money.plain(sum(percents, Decimal(0)))}, which exceeds the contract. "
            "Lower them to 100 or less."
        )
        raise Ineligible(by_percent[-1], "percent", message)
    taken: dict[str, Decimal] = {}
    for share, amount in zip(shares, part_amounts(shares, order), strict=True):
        if share.notional is not None:
            _check_notional(share, share.notional, whole, currency)
        if not amount:
            raise Ineligible(
                share, "percent", f"This share comes to less than {money.show(money.minor_unit(currency), currency)}."
            )
        taken[share.account] = taken.get(share.account, Decimal(0)) + amount
    total = sum(taken.values(), Decimal(0))
    if order.promised and total > order.free:
        message = (
            f"Notices that wait take {money.show(order.promised, currency)} of the contract's "
            f"{money.show(whole, currency)}, and this one exceeds the rest. Lower it, or withdraw one of those."
        )
        raise Ineligible(shares[-1], "notional", message)
    if total >= money.LARGEST:
        raise Ineligible(shares[-1], "notional", f"The total must be under {money.LARGEST:,}.")
    if total > whole and not order.may_be_exceeded:
        message = (
            f"It allocates {money.show(total, currency)}, which exceeds the contract's {money.show(whole, currency)} "
            f"by {money.show(total - whole, currency)}. Lower the amounts."
        )
        raise Ineligible(shares[-1], "notional", message)
    return taken


def _check_notional(share: Share, notional: Decimal, whole: Decimal, currency: str) -> None:
    """Raise `Ineligible` unless a share's notional suits its currency, and any percentage beside it."""
    if notional != money.rounded(notional, currency):
        raise Ineligible(share, "notional", f"{money.plain(notional)} has more decimals than {currency} does.")
    if share.percent is not None:
        last_digit = Decimal(1).scaleb(-len(money.plain(share.percent).partition(".")[2]))
        if abs(notional / whole * WHOLE - share.percent) >= last_digit:
            message = (
                f"{money.show(notional, currency)} is not {money.plain(share.percent)}% of the contract. "
                "Give only one of the two."
            )
            raise Ineligible(share, "percent", message)
