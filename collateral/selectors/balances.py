"""What accounts hold, and how much of each balance is free to leave."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from collateral.models import Balance, Instruction
from collateral.rules.funds import ZERO
from collateral.selectors.previews import CoverSnapshot
from collateral.selectors.prices import Prices
from portal import money


@dataclass(frozen=True)
class BalanceBreakdown:
    """A balance, split into what is pending, what margin needs and what can be withdrawn."""

    balance: Balance
    pending: Decimal  # Coming in, by an open instruction.
    withdrawable: Decimal
    value: Decimal | None  # Of what is not reserved, after haircuts and before any limit.
    objection: str
    why_unvalued: str = ""  # If it has a reason, `value` is None.

    @property
    def allocated(self) -> Decimal:
        """Return what margin needs of it, given the rest. What takes value later counts here too."""
        return self.balance.available - self.withdrawable

    @property
    def currency(self) -> str:
        return self.balance.account.service.base_currency


def breakdowns(balances: Sequence[Balance], today: date) -> list[BalanceBreakdown]:
    """Return the breakdown of each of these balances."""
    accounts = list({each.account for each in balances})
    snapshot = CoverSnapshot(accounts, [each.asset_id for each in balances], today)
    pending = _pending([each.pk for each in accounts])
    found = []
    for each in balances:
        currency = each.account.service.base_currency
        value = money.rounded(each.available * snapshot.prices.lot(each.asset_id, ZERO, currency).unit, currency)
        why_unvalued = snapshot.prices.why_unvalued(each.asset_id, currency)
        found.append(
            BalanceBreakdown(
                balance=each,
                pending=pending[each.account_id, each.asset_id],
                withdrawable=snapshot.most_out(each.account, each.asset_id),
                value=None if why_unvalued else value,
                objection=snapshot.prices.objection(each.asset_id),
                why_unvalued=why_unvalued,
            )
        )
    return found


def _pending(account_ids: Collection[int]) -> dict[tuple[int, str], Decimal]:
    """Return what open instructions would bring into these accounts, by account id and asset."""
    pending = defaultdict[tuple[int, str], Decimal](lambda: ZERO)
    names_one = Q(account__in=account_ids) | Q(to_account__in=account_ids)
    for instruction in Instruction.objects.open().whole().filter(names_one):
        account, asset, amount = instruction.legs[-1]
        pending[account.pk, asset.code] += max(amount, ZERO)
    return pending


@dataclass(frozen=True)
class BalanceTotals:
    """Some balances together, in euros. A total is None if part of it cannot be valued."""

    settled: Decimal | None  # At market value, as are all but `after_haircuts`.
    cash: Decimal | None
    securities: Decimal | None
    after_haircuts: Decimal | None  # Of what is not reserved, before any limit.
    pending: Decimal | None
    reserved: Decimal | None
    rates: dict[str, Decimal]


def totals(rows: QuerySet[Balance], today: date) -> BalanceTotals:
    """Return what these balances come to at the last close's prices."""
    held = list(rows.select_related("account__service"))
    prices = Prices((each.asset_id for each in held), today)
    pending = _pending({each.account_id for each in held})
    settled = [(each.asset_id, each.amount) for each in held]
    counting = []
    for each in held:
        currency = each.account.service.base_currency
        counting.append((currency, each.available * prices.lot(each.asset_id, ZERO, currency).unit))
    is_valued = not any(prices.why_unvalued(each.asset_id, each.account.service.base_currency) for each in held)
    currencies = [*(prices.assets[code].currency for code, _ in settled), *(currency for currency, _ in counting)]
    return BalanceTotals(
        settled=prices.in_euros(settled),
        cash=prices.in_euros((code, amount) for code, amount in settled if prices.assets[code].is_cash),
        securities=prices.in_euros((code, amount) for code, amount in settled if not prices.assets[code].is_cash),
        after_haircuts=prices.in_euros(counting) if is_valued else None,
        pending=prices.in_euros((each.asset_id, pending[each.account_id, each.asset_id]) for each in held),
        reserved=prices.in_euros((each.asset_id, each.reserved) for each in held),
        rates=prices.euro_rates(currencies),
    )


def held_or_coming() -> QuerySet[Balance]:
    """Return the balances that hold something, or that an open instruction names."""
    in_account = Q(account=OuterRef("account")) | Q(to_account=OuterRef("account"))
    of_asset = Q(asset=OuterRef("asset")) | Q(new_asset=OuterRef("asset"))
    coming = Instruction.objects.open().filter(in_account, of_asset)
    return Balance.objects.filter(~Q(amount=0) | Exists(coming))
