"""What an instruction would do to its accounts' cover, for a user to read before acting on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.db.models import Q

from collateral.models import Asset, Balance, Instruction
from collateral.rules.funds import ZERO, Funds
from collateral.selectors import coverage, failures
from collateral.selectors.prices import Prices
from portal import money
from portal.models import Account, Member


@dataclass(frozen=True)
class LegEffect:
    """The value of what one leg of an instruction moves, and the limits on it."""

    account: Account
    asset: Asset
    amount: Decimal  # Positive when it comes in.
    currency: str
    market_value: Decimal | None  # None, as `value` is, if it cannot be valued.
    haircut_pct: Decimal | None
    value: Decimal | None  # After haircuts.
    most_out: Decimal
    group: str
    room: Decimal | None  # Under its issuer group's limit, before this leg.
    why_unvalued: str = ""


@dataclass(frozen=True)
class ExcessChange:
    """An account's excess and its cover used, before and after an instruction."""

    account: Account
    currency: str
    before: Decimal | None  # The excess, which is unknown if the account cannot be margined.
    after: Decimal | None  # Unknown too if what moves cannot be valued.
    use_before_pct: int | None = None
    use_after_pct: int | None = None


@dataclass(frozen=True)
class CoverEffect:
    """What an instruction would do: each leg's value, each account's excess, and any warnings."""

    legs: list[LegEffect]
    excess: list[ExcessChange]
    warnings: list[str]
    is_blocked: bool = False  # As things stand, its approval would be refused. A warning says why.


class CoverSnapshot:
    """Some accounts' cover and balances, read once so that many instructions can be tried against them."""

    def __init__(self, accounts: Sequence[Account], assets: Sequence[str], today: date) -> None:
        ids = [each.pk for each in accounts]
        self.member_ids = {each.member_id for each in accounts}
        self.funds = coverage.funds(accounts, today)
        self.prices = Prices(assets, today)
        self.later = coverage.valued_later(ids, today)
        self.free = {
            (each.account_id, each.asset_id): each.available for each in Balance.objects.filter(account__in=ids)
        }

    @cached_property
    def blocked_member_ids(self) -> set[int]:
        """Return those of the accounts' members that are in payment failure or default."""
        members = Member.objects.filter(pk__in=self.member_ids)
        missed = failures.missed_calls().values("account__member")
        return set(members.filter(Q(in_default=True) | Q(pk__in=missed)).values_list("pk", flat=True))

    def _hold_on(self, instruction: Instruction) -> str:
        """Say why nothing at all can leave the instruction's account, or return an empty string."""
        account = instruction.account
        if not instruction.takes_out:
            return ""
        if account.member_id in self.blocked_member_ids:
            return f"Nothing can leave {account} while its member is in payment failure or default."
        if self.funds[account.pk].failure:
            return f"Nothing can leave {account} until it can be margined."
        return ""

    def most_out(self, account: Account, asset: str, funds: Funds | None = None, released: Decimal = ZERO) -> Decimal:
        """Return how much of an asset can leave the account, if `released` of it were no longer reserved."""
        key = (account.pk, asset)
        free = self.free.get(key, ZERO) - self.later.get(key, ZERO) + released
        return (funds or self.funds[account.pk]).most_out(self.prices.lot(asset, free, account.service.base_currency))

    def effect(self, instruction: Instruction) -> CoverEffect:
        """Return how an open or draft instruction would change its accounts' cover."""
        lots = [
            (leg.account, self.prices.lot(leg.asset.code, leg.amount, leg.account.service.base_currency))
            for leg in instruction.legs
        ]
        before = {account: self.funds[account.pk] for account, _ in lots}
        reserved = instruction.amount if instruction.pk and instruction.takes_out else ZERO
        if reserved:
            # An open instruction counts against cover already, so it is undone to give the cover before it.
            account = instruction.account
            own = before[account]
            undone = tuple(lot.with_quantity(-lot.quantity) for _, lot in lots)
            before[account] = replace(own, swaps=own.swaps + undone) if instruction.new_asset else own.plus(undone[0])
        after = {
            account: funds.plus(*(lot for holder, lot in lots if holder == account))
            for account, funds in before.items()
        }
        legs = []
        warnings = []
        for (account, asset, amount), (_, lot) in zip(instruction.legs, lots, strict=True):
            currency = account.service.base_currency
            why_unvalued = self.prices.why_unvalued(asset.code, currency)
            market_value = money.rounded(abs(amount) * self.prices.worth(asset.code, currency), currency)
            legs.append(
                LegEffect(
                    account=account,
                    asset=asset,
                    amount=amount,
                    currency=currency,
                    market_value=None if why_unvalued else market_value,
                    haircut_pct=self.prices.haircut_pct(asset.code),
                    value=None if why_unvalued else money.rounded(abs(amount) * lot.unit, currency),
                    most_out=self.most_out(account, asset.code, before[account], reserved if amount < 0 else ZERO),
                    group=lot.limit.group if lot.limit else "",
                    room=max(before[account].room_under(lot.limit), ZERO) if lot.limit else None,
                    why_unvalued=why_unvalued,
                )
            )
            if why_unvalued and why_unvalued not in warnings:
                warnings.append(why_unvalued)
            over = -after[account].room_under(lot.limit) if amount > 0 and lot.limit else ZERO
            if lot.limit and over > 0:
                warnings.append(
                    f"{money.show(over, currency)} would be over the limit for {lot.limit.group}, "
                    "and would not count until margin rises."
                )
        unvalued = {leg.account for leg in legs if leg.why_unvalued}
        changes = [
            ExcessChange(
                account,
                account.service.base_currency,
                before=None if funds.failure else funds.excess,
                after=None if funds.failure or account in unvalued else after[account].excess,
                use_before_pct=funds.use_pct,
                use_after_pct=None if account in unvalued else after[account].use_pct,
            )
            for account, funds in before.items()
        ]
        warnings += _warnings(instruction, before, after)
        if hold := self._hold_on(instruction):
            warnings.append(hold)
        leaves_short = after[instruction.account].weakened(before[instruction.account]) > 0
        return CoverEffect(legs, changes, warnings, is_blocked=bool(hold) or leaves_short)


def _warnings(instruction: Instruction, before: dict[Account, Funds], after: dict[Account, Funds]) -> list[str]:
    """Return what a user should know of the instruction's effect on each account, and if it is a duplicate."""
    warnings = []
    if instruction.duplicate_of_id:
        warnings.append(f"This looks like a duplicate of instruction {instruction.duplicate_of_id}.")
    for account, funds in after.items():
        currency = account.service.base_currency
        has_fallen = funds.collateral < before[account].collateral
        if short := funds.weakened(before[account]):
            warnings.append(f"It would leave {account} {money.show(short, currency)} short of what it must keep.")
        elif has_fallen and funds.to_call:
            warnings.append(
                f"It would take {account} below its threshold, "
                f"so {money.show(funds.to_call, currency)} would be called."
            )
        elif account.kind == Account.Kind.FCM_CLIENT and not has_fallen and funds.own_excess > 0:
            warnings.append("An FCM client's excess is moved to the unallocated account after the next Morning Call.")
    return warnings


def effects_on_cover(instructions: Sequence[Instruction], today: date) -> list[CoverEffect]:
    """Return what each of these open or unsaved instructions would do to cover, each taken alone."""
    legs = [leg for each in instructions for leg in each.legs]
    snapshot = CoverSnapshot(list({leg.account for leg in legs}), [leg.asset.code for leg in legs], today)
    return [snapshot.effect(each) for each in instructions]
