"""What each account has to cover its margin. Reading takes no lock: `services.cover` has that."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import accumulate

from django.db.models import Sum

from collateral.models import Balance, Call, Cover, Instruction, Line, SegregatedValue, Threshold
from collateral.rules import funds as fund_rules
from collateral.rules.funds import ZERO, Funds, Lot, MarginFailure
from collateral.selectors.prices import Prices
from portal import calendars, money
from portal.models import Account


def funds(accounts: Sequence[Account], today: date, *, without: Instruction | None = None) -> dict[int, Funds]:
    """Return each account's collateral, unpaid cash and margin requirement, by the account's id.

    Pending outflows count against cover, and pending inflows do not. `without` is taken to be pending no longer.
    """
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
    segregated_by_account = segregated_values([each.pk for each in accounts if each.kind == Account.Kind.FCM_CLIENT])
    covers = defaultdict(Cover, Cover.objects.in_bulk(ids))
    threshold_by_account = thresholds_in_force(ids, today)
    return {
        pk: Funds(
            lots=tuple(lots[pk]),
            swaps=tuple(swaps[pk]),
            unpaid=unpaid[pk].total,
            deferred=unpaid[pk].deferred,
            requirement=covers[pk].requirement + ZERO,
            buffer=covers[pk].buffer + ZERO,
            threshold=threshold_by_account[pk].amount if pk in threshold_by_account else ZERO,
            segregated=segregated_by_account.get(pk, ZERO),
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


def valued_later(
    account_ids: Sequence[int], day: date, without: Instruction | None = None
) -> dict[tuple[int, str], Decimal]:
    """Return how much of each available balance takes value after this day, by account id and asset.

    It is net of what is to leave no earlier than it comes. `without` is taken to be pending no longer.
    """
    lines = Line.objects.filter(book=Line.Book.COLLATERAL, account__in=account_ids, entry__value_date__gt=day)
    coming: dict[tuple[int, str], dict[date, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    totals = lines.values_list("account", "asset", "entry__value_date").annotate(Sum("amount"))
    for pk, asset, value_date, total in totals:
        coming[pk, asset][value_date] += total
    if not coming:
        return {}
    leaving = Instruction.objects.open().filter(
        type__in=["withdrawal", "transfer"], account__in=account_ids, value_date__gt=day
    )
    for each in leaving:
        if each != without:
            coming[each.account_id, each.asset_id][each.value_date] -= each.amount
    later = {}
    for key, by_day in coming.items():
        latest_first = [by_day[value_date] for value_date in sorted(by_day, reverse=True)]
        later[key] = max(accumulate(latest_first, initial=ZERO))
    return later


def segregated_values(account_ids: Sequence[int]) -> dict[int, Decimal]:
    """Return the latest legally segregated value of each of these accounts that has one."""
    rows = SegregatedValue.objects.filter(account__in=account_ids).order_by("account_id", "-pk").distinct("account_id")
    return dict(rows.values_list("account", "value"))


def thresholds_in_force(account_ids: Iterable[int], day: date) -> dict[int, Threshold]:
    """Return the threshold that applies on this day to each of these accounts that has one."""
    taken_effect = Threshold.objects.filter(account__in=account_ids, effective_from__lte=day)
    return {each.account_id: each for each in taken_effect.order_by("account_id", "-pk").distinct("account_id")}


def free_lots(account: Account, today: date) -> list[Lot]:
    """Return what is neither reserved nor for a later value date: its own currency, other cash, then securities."""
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


def spare_lots(
    account: Account, own: Funds, today: date, *, keeping: Decimal = ZERO, cash_only: bool = False
) -> list[Lot]:
    """Return all that can leave the account together, with its requirement met and `keeping` to spare."""
    found = []
    for lot in free_lots(account, today):
        if cash_only and lot.limit:  # Only a security has a limit.
            continue
        if quantity := own.most_out(lot, keeping):
            found.append(lot.with_quantity(quantity))
            own = own.plus(lot.with_quantity(-quantity))
    return found


def lots_at_market(accounts: Sequence[Account], currency: str, today: date) -> dict[int, list[Lot]]:
    """Return all that each account holds, at market with no haircut: this currency, other cash, then securities."""
    balances = list(Balance.objects.filter(account__in=accounts, amount__gt=0))
    lots = defaultdict(list)
    prices = Prices((each.asset_id for each in balances), today)
    for each in sorted(balances, key=lambda each: (each.asset_id != currency, len(each.asset_id), each.asset_id)):
        lots[each.account_id].append(Lot(each.asset_id, each.amount, prices.worth(each.asset_id, currency)))
    return lots


def buffer_by_account(accounts: Sequence[Account]) -> dict[int, int]:
    """Return for each client or suspension account the id of its member's buffer, if that is among these accounts."""
    ordered = sorted(accounts, key=lambda each: -each.pk)
    buffers = {(each.member_id, each.service_id): each.pk for each in ordered if each.kind == Account.Kind.BUFFER}
    served = (each for each in accounts if each.is_clients and each.holds_contracts)
    return {each.pk: pk for each in served if (pk := buffers.get((each.member_id, each.service_id)))}


def with_requirements(
    accounts: Sequence[Account], before: Mapping[int, Funds], requirements: Mapping[int, Decimal | MarginFailure]
) -> dict[int, Funds]:
    """Return the funds that `cover.save_requirements` would leave, and write nothing."""
    buffers = buffer_by_account(accounts)
    found = dict(before)
    for pk, required in requirements.items():
        if isinstance(required, Decimal | int):
            found[pk] = replace(found[pk], requirement=required, failure="")
        else:
            found[pk] = replace(found[pk], failure=str(required))
    allocated = defaultdict[int, Decimal](Decimal)
    for account in accounts:
        if account.pk in buffers:
            found[account.pk] = fund_rules.rebalanced(
                found[account.pk], is_suspension=account.kind == Account.Kind.SUSPENSION
            )
            allocated[buffers[account.pk]] += found[account.pk].buffer
    for pk, amount in allocated.items():
        found[pk] = replace(found[pk], requirement=amount)
    return found
