"""Whether an account has enough. Every check is made under the account's lock."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from collateral import rules
from collateral.models import Asset, Balance, Call, Cover, Line
from collateral.rules import Funds
from portal import money
from portal.errors import Conflict
from portal.models import Account


def lock(account_ids: Iterable[int]) -> None:
    """Hold these accounts until the transaction ends. One order for all, so that two holders cannot deadlock."""
    ordered = sorted(set(account_ids))
    Cover.objects.bulk_create([Cover(account_id=each) for each in ordered], ignore_conflicts=True)
    list(Cover.objects.select_for_update(no_key=True).filter(pk__in=ordered).order_by("pk"))


def reprice(euro_prices: Mapping[str, Decimal], close: date) -> None:
    for code, price in euro_prices.items():
        Asset.objects.filter(code=code).update(euro_price=price, priced_on=close)


def _valued_later(account_ids: Sequence[int], day: date) -> dict[tuple[int, str], Decimal]:
    credits = Line.objects.filter(
        book=Line.Book.COLLATERAL, account__in=account_ids, amount__gt=0, entry__value_date__gt=day
    )
    return {(pk, asset): total for pk, asset, total in credits.values_list("account", "asset").annotate(Sum("amount"))}


def funds(accounts: Sequence[Account], today: date, *, less: tuple[str, Decimal] | None = None) -> dict[int, Funds]:
    """Pending outflows count against cover, and pending inflows do not. `less` is a further outflow."""
    ids, assets = [account.pk for account in accounts], Asset.objects.in_bulk()
    currencies = {account.pk: assets[account.service.base_currency] for account in accounts}
    lodged, owed = defaultdict[int, Decimal](Decimal), defaultdict[int, Decimal](Decimal)
    later = _valued_later(ids, today)
    for balance in Balance.objects.filter(account__in=ids):
        pk, asset = balance.account_id, assets[balance.asset_id]
        amount = balance.available - later.get((pk, asset.code), 0) - (less[1] if less and less[0] == asset.code else 0)
        lodged[pk] += asset.after_haircut(max(amount, Decimal(0)), currencies[pk])
    cash_due = Call.objects.filter(status=Call.Status.DUE, purpose=Call.Purpose.CASH, account__in=ids)
    for pk, code, amount in cash_due.values_list("account", "asset", "amount"):
        owed[pk] += assets[code].worth(amount, currencies[pk])
    covers = defaultdict(Cover, Cover.objects.in_bulk(ids))
    return {
        pk: Funds(
            collateral=money.rounded(lodged[pk], currency.code),
            unpaid=money.rounded(max(owed[pk], Decimal(0)), currency.code),
            requirement=money.rounded(Decimal(covers[pk].requirement), currency.code),
            buffer=money.rounded(Decimal(covers[pk].buffer), currency.code),
            failure=covers[pk].failure,
        )
        for pk, currency in currencies.items()
    }


def buffers_of(accounts: Sequence[Account]) -> dict[int, int]:
    """For each client or suspension account, its member's buffer in the service, if that is among these."""
    ordered = sorted(accounts, key=lambda each: -each.pk)
    buffers = {(each.member_id, each.service_id): each.pk for each in ordered if each.kind == Account.Kind.BUFFER}
    served = (each for each in accounts if each.is_clients and each.holds_contracts)
    return {each.pk: pk for each in served if (pk := buffers.get((each.member_id, each.service_id)))}


def keep(changed: Mapping[int, Funds]) -> None:
    rows = [
        Cover(account_id=pk, requirement=each.requirement, failure=each.failure, buffer=each.buffer)
        for pk, each in changed.items()
    ]
    Cover.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["account"], update_fields=["requirement", "failure", "buffer"]
    )


def require(accounts: Sequence[Account], requirements: Mapping[int, Decimal | str], today: date) -> dict[int, Funds]:
    """Take new requirements, or the reasons that there are none, and settle what each account has of its buffer."""
    found, buffers = funds(accounts, today), buffers_of(accounts)
    for pk, required in requirements.items():
        if isinstance(required, str):
            found[pk] = replace(found[pk], failure=required)
        else:
            found[pk] = replace(found[pk], requirement=required, failure="")
    allocated = defaultdict[int, Decimal](Decimal)
    for account in accounts:
        if account.pk in buffers:
            found[account.pk] = rules.rebalanced(
                found[account.pk], is_suspension=account.kind == Account.Kind.SUSPENSION
            )
            allocated[buffers[account.pk]] += found[account.pk].buffer
    for pk, amount in allocated.items():
        found[pk] = replace(found[pk], requirement=amount)
    keep(found)
    return found


def check_release(
    account: Account,
    asset: str,
    amount: Decimal,
    value_date: date,
    today: date,
    *,
    reserved_for_it: Decimal = Decimal(0),
) -> None:
    """Refuse to let `amount` leave unless it is there by that date, is not promised elsewhere, and is not needed."""
    balance = Balance.objects.filter(account=account, asset=asset).first() or Balance()
    later = _valued_later([account.pk], value_date).get((account.pk, asset), Decimal(0))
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
    after = funds([account], today, less=(asset, amount - reserved_for_it))[account.pk]
    if after.failure:
        message = f"{account} cannot be margined, so nothing can leave it until it can. {after.failure}"
        raise Conflict("margin_unknown", message, field="amount")
    # The buffer is there to clear trades, and not to free a client's own collateral.
    if (left := after.balance - after.buffer) < after.requirement:
        currency = account.service.base_currency
        raise Conflict(
            "insufficient_cover",
            f"Without {money.show(amount, asset)}, the collateral of {account} would be worth "
            f"{money.show(left, currency)}, which is {money.show(after.requirement - left, currency)} short of its "
            f"margin requirement of {money.show(after.requirement, currency)}. Lower the amount, or lodge more first.",
            field="amount",
        )
