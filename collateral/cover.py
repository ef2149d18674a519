"""Whether an account has enough. Every check is made under the account's lock."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from collateral.models import Balance, Cover, Line
from portal import money
from portal.errors import Conflict
from portal.models import Account


def lock(account_ids: Iterable[int]) -> None:
    """Hold these accounts until the transaction ends. One order for all, so that two holders cannot deadlock."""
    ordered = sorted(set(account_ids))
    Cover.objects.bulk_create([Cover(account_id=each) for each in ordered], ignore_conflicts=True)
    list(Cover.objects.select_for_update(no_key=True).filter(pk__in=ordered).order_by("pk"))


def check_release(
    account: Account, asset: str, amount: Decimal, value_date: date, *, reserved_for_it: Decimal = Decimal(0)
) -> None:
    """Refuse to let `amount` leave unless it is there by that date, and is not promised elsewhere."""
    balance = Balance.objects.filter(account=account, asset=asset).first() or Balance()
    credits = Line.objects.filter(book=Line.Book.COLLATERAL, account=account, asset=asset, amount__gt=0)
    later = credits.filter(entry__value_date__gt=value_date).aggregate(total=Sum("amount", default=0))["total"]
    held, reserved = Decimal(balance.amount), balance.reserved - reserved_for_it
    free = held - reserved - later
    if amount > free:
        raise Conflict(
            "insufficient_balance",
            f"{account} has {money.show(max(free, Decimal(0)), asset)} available for value {value_date}, which is "
            f"less than {money.show(amount, asset)}. It holds {money.show(held, asset)}, of which "
            f"{money.show(reserved, asset)} is reserved for other withdrawals and {money.show(later, asset)} "
            "takes value later. Lower the amount, choose a later date, or cancel another withdrawal.",
            field="amount",
        )
