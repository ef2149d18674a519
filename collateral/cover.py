"""Whether an account has enough. Every check is made under the account's lock."""

from collections.abc import Iterable
from decimal import Decimal

from collateral.models import Balance, Cover
from portal import money
from portal.errors import Conflict
from portal.models import Account


def lock(account_ids: Iterable[int]) -> None:
    """Hold these accounts until the transaction ends. One order for all, so that two holders cannot deadlock."""
    ordered = sorted(set(account_ids))
    Cover.objects.bulk_create([Cover(account_id=each) for each in ordered], ignore_conflicts=True)
    list(Cover.objects.select_for_update(no_key=True).filter(pk__in=ordered).order_by("pk"))


def check_release(account: Account, asset: str, amount: Decimal, *, reserved_for_it: Decimal = Decimal(0)) -> None:
    """Refuse to let `amount` leave the account unless it is there and is not promised elsewhere."""
    balance = Balance.objects.filter(account=account, asset=asset).first() or Balance()
    free = Decimal(balance.available) + reserved_for_it
    if amount > free:
        raise Conflict(
            "insufficient_balance",
            f"{account} has {money.show(max(free, Decimal(0)), asset)} available, which is less than "
            f"{money.show(amount, asset)}. It holds {money.show(Decimal(balance.amount), asset)}, of which "
            f"{money.show(balance.reserved - reserved_for_it, asset)} is reserved for other withdrawals. "
            "Lower the amount, or cancel one of those.",
            field="amount",
        )
