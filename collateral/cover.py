"""Whether an account has enough. Every check is made under the account's lock."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import accumulate

from django.db.models import Sum

from collateral import funds as rules
from collateral.funds import ZERO, Funds, Lot
from collateral.models import Balance, Call, Cover, Instruction, Line, SegregatedValue, Threshold
from collateral.pricing import Prices
from portal import calendars, locks, money
from portal.errors import Conflict
from portal.models import Account

_COVER = "the cover of account"


def lock(account_ids: Iterable[int]) -> None:
    """Hold these accounts until the transaction ends. One order for all, so that two holders cannot deadlock."""
    ordered = sorted(set(account_ids))
    Cover.objects.bulk_create([Cover(account_id=each) for each in ordered], ignore_conflicts=True)
    list(Cover.objects.select_for_update(no_key=True).filter(pk__in=ordered).order_by("pk"))
    locks.note_held(_COVER, ordered)


def assert_locked(account_ids: Iterable[int]) -> None:
    """Raise `NotLocked` unless this transaction holds the cover lock of each of these accounts."""
    locks.assert_held(_COVER, account_ids)


def valued_later(
    account_ids: Sequence[int], day: date, without: Instruction | None = None
) -> dict[tuple[int, str], Decimal]:
    """How much of each available balance has yet to take value, net of what is to leave no earlier than it comes."""
    lines = Line.objects.filter(book=Line.Book.COLLATERAL, account__in=account_ids, entry__value_date__gt=day)
    coming: dict[tuple[int, str], dict[date, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for pk, asset, value_date, total in lines.values_list("account", "asset", "entry__value_date").annotate(
        Sum("amount")
    ):
        coming[pk, asset][value_date] += total
    leaving = Instruction.objects.open().filter(
        type__in=["withdrawal", "transfer"], account__in=account_ids, value_date__gt=day
    )
    for each in leaving if coming else ():
        if each != without:
            coming[each.account_id, each.asset_id][each.value_date] -= each.amount
    return {
        key: max(accumulate((amount for _, amount in sorted(by_day.items(), reverse=True)), initial=ZERO))
        for key, by_day in coming.items()
    }


def segregated(account_ids: Sequence[int]) -> dict[int, Decimal]:
    rows = SegregatedValue.objects.filter(account__in=account_ids).order_by("account_id", "-pk").distinct("account_id")
    return dict(rows.values_list("account", "value"))


def thresholds(account_ids: Iterable[int], day: date) -> dict[int, Threshold]:
    taken_effect = Threshold.objects.filter(account__in=account_ids, effective_from__lte=day)
    return {each.account_id: each for each in taken_effect.order_by("account_id", "-pk").distinct("account_id")}


def funds(accounts: Sequence[Account], today: date, *, without: Instruction | None = None) -> dict[int, Funds]:
    """Pending outflows count against cover, and pending inflows do not. `without` is no longer pending."""
    currencies = {account.pk: account.service.base_currency for account in accounts}
    ids = list(currencies)
    balances = list(Balance.objects.filter(account__in=ids).exclude(amount=0))
    later = valued_later(ids, today, without)
    pending = Instruction.objects.open().filter(type=Instruction.Type.SUBSTITUTION, account__in=ids)
    substitutions = [each for each in pending if each != without]
    prices = Prices([*(each.asset_id for each in balances), *(str(each.new_asset_id) for each in substitutions)], today)
    lots = defaultdict[int, list[Lot]](list)
    swaps = defaultdict[int, list[Lot]](list)
    for balance in balances:
        pk = balance.account_id
        code = balance.asset_id
        lots[pk].append(prices.lot(code, balance.available - later.get((pk, code), 0), currencies[pk]))
    for each in substitutions:
        pk = each.account_id
        leaving = prices.lot(each.asset_id, each.amount, currencies[pk])
        lots[pk].append(leaving)
        swaps[pk] += [
            leaving.with_quantity(-each.amount),
            prices.lot(str(each.new_asset_id), each.new_amount or ZERO, currencies[pk]),
        ]
    unpaid = _unpaid_cash(currencies, prices, today)
    ascribed = segregated([each.pk for each in accounts if each.kind == Account.Kind.FCM_CLIENT])
    covers = defaultdict(Cover, Cover.objects.in_bulk(ids))
    wanted = thresholds(ids, today)
    return {
        pk: Funds(
            lots=tuple(lots[pk]),
            swaps=tuple(swaps[pk]),
            unpaid=unpaid[pk].total,
            deferred=unpaid[pk].deferred,
            requirement=covers[pk].requirement + ZERO,
            buffer=covers[pk].buffer + ZERO,
            threshold=wanted[pk].amount if pk in wanted else ZERO,
            segregated=ascribed.get(pk, ZERO),
            failure=covers[pk].failure,
        )
        for pk in currencies
    }


@dataclass(frozen=True)
class _Unpaid:
    total: Decimal
    deferred: Decimal


def _unpaid_cash(currencies: Mapping[int, str], prices: Prices, today: date) -> dict[int, _Unpaid]:
    """Return the net cash that each account owes, in its currency, and how much of that is not due today."""
    owed_today = defaultdict[int, Decimal](Decimal)
    owed_later = defaultdict[int, Decimal](Decimal)
    cash_due = Call.objects.filter(status=Call.Status.DUE, purpose=Call.Purpose.CASH, account__in=list(currencies))
    for pk, code, amount, due_at in cash_due.values_list("account", "asset", "amount", "due_at"):
        owed = owed_today if calendars.local_date(due_at) <= today else owed_later
        owed[pk] += amount * prices.worth(code, currencies[pk])
    unpaid = {}
    # What an account receives on one day is gone by the next, so it offsets nothing that is due on another.
    for pk, currency in currencies.items():
        due_today = money.rounded(max(owed_today[pk], ZERO), currency)
        deferred = money.rounded(max(owed_later[pk], ZERO), currency)
        unpaid[pk] = _Unpaid(due_today + deferred, deferred)
    return unpaid


def free_lots(account: Account, today: date) -> list[Lot]:
    """What is neither reserved nor for a later value date: its own currency, other cash, then securities."""
    balances = list(Balance.objects.filter(account=account, amount__gt=0))
    currency = account.service.base_currency
    prices = Prices((each.asset_id for each in balances), today)
    later = valued_later([account.pk], today)
    lots = (
        prices.lot(each.asset_id, each.available - later.get((account.pk, each.asset_id), 0), currency)
        for each in balances
    )
    return sorted(
        (lot for lot in lots if lot.quantity > 0), key=lambda lot: (lot.asset != currency, len(lot.asset), lot.asset)
    )


def spare(account: Account, own: Funds, today: date, *, keeping: Decimal = ZERO, cash_only: bool = False) -> list[Lot]:
    """All that can leave it together."""
    found = []
    for lot in free_lots(account, today):
        if not (cash_only and lot.limit) and (quantity := own.most_out(lot, keeping)):
            found.append(lot.with_quantity(quantity))
            own = own.plus(lot.with_quantity(-quantity))
    return found


def buffers_of(accounts: Sequence[Account]) -> dict[int, int]:
    """For each client or suspension account, its member's buffer in the service, if that is among these."""
    ordered = sorted(accounts, key=lambda each: -each.pk)
    buffers = {(each.member_id, each.service_id): each.pk for each in ordered if each.kind == Account.Kind.BUFFER}
    served = (each for each in accounts if each.is_clients and each.holds_contracts)
    return {each.pk: pk for each in served if (pk := buffers.get((each.member_id, each.service_id)))}


def save(changed: Mapping[int, Funds]) -> None:
    rows = [
        Cover(account_id=pk, requirement=each.requirement, failure=each.failure, buffer=each.buffer)
        for pk, each in changed.items()
    ]
    Cover.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["account"], update_fields=["requirement", "failure", "buffer"]
    )


def save_requirements(
    accounts: Sequence[Account], requirements: Mapping[int, Decimal | str], today: date
) -> dict[int, Funds]:
    """Take new requirements, or the reasons that there are none, and settle what each account has of its buffer."""
    before = funds(accounts, today)
    found = with_requirements(accounts, before, requirements)
    save({pk: each for pk, each in found.items() if each != before[pk]})
    return found


def with_requirements(
    accounts: Sequence[Account], before: Mapping[int, Funds], requirements: Mapping[int, Decimal | str]
) -> dict[int, Funds]:
    """Return the funds that `save_requirements` would leave, and write nothing."""
    buffers = buffers_of(accounts)
    found = dict(before)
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
    return found


def check_held(instruction: Instruction) -> None:
    """Refuse to let its amount leave unless it is there by its date, and is not promised elsewhere."""
    account = instruction.account
    asset = instruction.asset_id
    amount = instruction.amount
    value_date = instruction.value_date
    balance = Balance.objects.filter(account=account, asset=asset).first() or Balance(amount=ZERO, reserved=ZERO)
    later = valued_later([account.pk], value_date, instruction).get((account.pk, asset), ZERO)
    if amount > (free := balance.available - later):
        raise Conflict(
            "insufficient_balance",
            f"{account} has {money.show(max(free, ZERO), asset)} available for value {value_date}, which is "
            f"less than {money.show(amount, asset)}. It holds {money.show(balance.amount, asset)}, of which "
            f"{money.show(balance.reserved, asset)} is reserved for other withdrawals and {money.show(later, asset)} "
            "takes value later. Lower the amount, choose a later date, or cancel another withdrawal.",
            field="amount",
        )


def check_left(
    account: Account, before: Funds, after: Funds, hint: str = "Lower the amount, or lodge more first."
) -> None:
    """Refuse a movement that leaves the account short, unless it takes nothing that counts."""
    if after.failure:
        message = f"{account} cannot be margined, so nothing can leave it until it can. {after.failure}"
        raise Conflict("margin_unknown", message, field="amount")
    if short := after.weakened(before):
        currency = account.service.base_currency
        needed = max(after.requirement, after.segregated)
        what = "margin requirement" if needed == after.requirement else "legally segregated value"
        message = (
            f"The collateral of {account} would be {money.show(short, currency)} short of its {what} of "
            f"{money.show(needed, currency)}. {hint}"
        )
        raise Conflict("insufficient_cover", message, field="amount")
