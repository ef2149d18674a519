"""What accounts hold, and how much of each balance is free to leave."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from collateral.models import Balance, Instruction
from collateral.rules.funds import ZERO
from collateral.selectors.previews import CoverSnapshot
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
    pending = defaultdict[tuple[int, str], Decimal](lambda: ZERO)
    for instruction in Instruction.objects.open().whole().filter(Q(account__in=accounts) | Q(to_account__in=accounts)):
        account, asset, amount = instruction.legs[-1]
        pending[account.pk, asset.code] += max(amount, ZERO)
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


def held_or_coming() -> QuerySet[Balance]:
    """Return the balances that hold something, or that an open instruction names."""
    in_account = Q(account=OuterRef("account")) | Q(to_account=OuterRef("account"))
    of_asset = Q(asset=OuterRef("asset")) | Q(new_asset=OuterRef("asset"))
    coming = Instruction.objects.open().filter(in_account, of_asset)
    return Balance.objects.filter(~Q(amount=0) | Exists(coming))
