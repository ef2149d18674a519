"""Taking collateral to meet a loss. It goes at its market value, with no haircut and no limit."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import ROUND_UP, Decimal

from collateral.funds import ZERO, Lot
from collateral.models import Balance
from collateral.pricing import Prices
from portal.models import Account


def at_market(accounts: Sequence[Account], currency: str, today: date) -> dict[int, list[Lot]]:
    """By account: that currency, other cash, and then securities."""
    balances = list(Balance.objects.filter(account__in=accounts, amount__gt=0))
    lots = defaultdict(list)
    prices = Prices((each.asset_id for each in balances), today)
    for each in sorted(balances, key=lambda each: (each.asset_id != currency, len(each.asset_id), each.asset_id)):
        lots[each.account_id].append(Lot(each.asset_id, each.amount, prices.worth(each.asset_id, currency)))
    return lots


def worth(lots: Iterable[Lot]) -> Decimal:
    return sum((each.quantity * each.unit for each in lots), ZERO).quantize(ZERO)


def enough(lots: Iterable[Lot], wanted: Decimal) -> list[Lot]:
    """Of each in turn, until they are worth that much or there are no more."""
    taken = []
    for lot in lots:
        if wanted > 0 and lot.unit:
            taken.append(lot.with_quantity(min(lot.quantity, (wanted / lot.unit).quantize(ZERO, ROUND_UP))))
            wanted -= taken[-1].quantity * lot.unit
    return taken
