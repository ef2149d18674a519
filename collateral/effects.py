"""What an instruction would do to cover, and how much of each balance is free. Nothing here writes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db.models import Q

from collateral import cover
from collateral.funds import ZERO, Funds
from collateral.models import Asset, Balance, Instruction
from collateral.pricing import Prices
from portal import money
from portal.models import Account


@dataclass(frozen=True)
class LegEffect:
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
class Change:
    account: Account
    currency: str
    before: Decimal | None  # The excess, which is unknown if the account cannot be margined.
    after: Decimal | None  # Unknown too if what moves cannot be valued.


@dataclass(frozen=True)
class Effect:
    legs: list[LegEffect]
    excess: list[Change]
    warnings: list[str]


class Outlook:
    """Some accounts as they stand, read once."""

    def __init__(self, accounts: Sequence[Account], assets: Sequence[str], today: date) -> None:
        ids = [each.pk for each in accounts]
        self.funds = cover.funds(accounts, today)
        self.prices = Prices(assets, today)
        self.later = cover.valued_later(ids, today)
        self.free = {
            (each.account_id, each.asset_id): each.available for each in Balance.objects.filter(account__in=ids)
        }

    def most_out(self, account: Account, asset: str, funds: Funds | None = None, released: Decimal = ZERO) -> Decimal:
        key = (account.pk, asset)
        free = self.free.get(key, ZERO) - self.later.get(key, ZERO) + released
        return (funds or self.funds[account.pk]).most_out(self.prices.lot(asset, free, account.service.base_currency))

    def effect(self, instruction: Instruction) -> Effect:
        """Return how an open or draft instruction would change its accounts' cover."""
        lots = [
            (leg.account, self.prices.lot(leg.asset.code, leg.amount, leg.account.service.base_currency))
            for leg in instruction.legs
        ]
        before = {account: self.funds[account.pk] for account, _ in lots}
        reserved = instruction.amount if instruction.pk and instruction.takes_out else ZERO
        if reserved:
            account = instruction.account
            own = before[instruction.account]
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
                    *(account, asset, amount, currency),
                    market_value=None if why_unvalued else market_value,
                    haircut_pct=self.prices.haircut_pct(asset.code),
                    value=None if why_unvalued else money.rounded(abs(amount) * lot.unit, currency),
                    most_out=self.most_out(account, asset.code, before[account], reserved * (amount < 0)),
                    group=lot.limit.group if lot.limit else "",
                    room=max(before[account].room_under(lot.limit), ZERO) if lot.limit else None,
                    why_unvalued=why_unvalued,
                )
            )
            if why_unvalued and why_unvalued not in warnings:
                warnings.append(why_unvalued)
            if amount > 0 and lot.limit and (over := -after[account].room_under(lot.limit)) > 0:
                warnings.append(
                    f"{money.show(over, currency)} would be over the limit for {lot.limit.group}, "
                    "and would not count until margin rises."
                )
        unvalued = {leg.account for leg in legs if leg.why_unvalued}
        changes = [
            Change(
                account,
                account.service.base_currency,
                before=None if funds.failure else funds.excess,
                after=None if funds.failure or account in unvalued else after[account].excess,
            )
            for account, funds in before.items()
        ]
        return Effect(legs, changes, [*warnings, *_doubts(instruction, before, after)])


def _doubts(instruction: Instruction, before: dict[Account, Funds], after: dict[Account, Funds]) -> list[str]:
    doubts = []
    if instruction.duplicate_of_id:
        doubts.append(f"This looks like a duplicate of instruction {instruction.duplicate_of_id}.")
    for account, funds in after.items():
        currency = account.service.base_currency
        has_fallen = funds.collateral < before[account].collateral
        if short := funds.weakened(before[account]):
            doubts.append(f"It would leave {account} {money.show(short, currency)} short of what it must keep.")
        elif has_fallen and funds.to_call:
            doubts.append(
                f"It would take {account} below its threshold, "
                f"so {money.show(funds.to_call, currency)} would be called."
            )
        elif account.kind == Account.Kind.FCM_CLIENT and not has_fallen and funds.own_excess > 0:
            doubts.append("An FCM client's excess is moved to the unallocated account after the next Morning Call.")
    return doubts


def of(instructions: Sequence[Instruction], today: date) -> list[Effect]:
    legs = [leg for each in instructions for leg in each.legs]
    outlook = Outlook(list({leg.account for leg in legs}), [leg.asset.code for leg in legs], today)
    return [outlook.effect(each) for each in instructions]


@dataclass(frozen=True)
class Holding:
    """A balance, and the parts that it is in."""

    balance: Balance
    pending: Decimal  # Coming in, by an open instruction.
    withdrawable: Decimal
    value: Decimal | None  # Of what is not reserved, after haircuts and before any limit.
    objection: str
    why_unvalued: str = ""  # If it has a reason, `value` is None.

    @property
    def allocated(self) -> Decimal:
        """What margin needs of it, given the rest. What takes value later counts here too."""
        return self.balance.available - self.withdrawable

    @property
    def currency(self) -> str:
        return self.balance.account.service.base_currency


def holdings(balances: Sequence[Balance], today: date) -> list[Holding]:
    accounts = list({each.account for each in balances})
    outlook = Outlook(accounts, [each.asset_id for each in balances], today)
    pending = defaultdict[tuple[int, str], Decimal](lambda: ZERO)
    for instruction in Instruction.objects.open().whole().filter(Q(account__in=accounts) | Q(to_account__in=accounts)):
        account, asset, amount = instruction.legs[-1]
        pending[account.pk, asset.code] += max(amount, ZERO)
    found = []
    for each in balances:
        currency = each.account.service.base_currency
        value = money.rounded(each.available * outlook.prices.lot(each.asset_id, ZERO, currency).unit, currency)
        why_unvalued = outlook.prices.why_unvalued(each.asset_id, currency)
        found.append(
            Holding(
                balance=each,
                pending=pending[each.account_id, each.asset_id],
                withdrawable=outlook.most_out(each.account, each.asset_id),
                value=None if why_unvalued else value,
                objection=outlook.prices.objection(each.asset_id),
                why_unvalued=why_unvalued,
            )
        )
    return found
