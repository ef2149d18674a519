"""Carrying a notice out: its cover, and its contracts."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.allocation.models import Allocation
from clearing.margin.selectors import holdings
from clearing.margin.services import adjustments
from clearing.margin.services.checks import Check, Refusal
from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from clearing.valuation.rules.curves import Unpriceable
from collateral.services import cover
from portal import bulk, money
from portal.models import Account


def check_cover(contract: Contract, amounts: Mapping[Account, Decimal], check: Check) -> Refusal:
    """Admit the parts to the check, and return a refusal unless every account then has its cover.

    A suspension account that only gives up what it holds needs none.
    """
    whole = holdings.for_deal(contract)
    moved = sum(amounts.values())
    source = contract.account
    legs = [(account, whole.times(float(size / contract.notional))) for account, size in amounts.items()]
    is_exempt = source.kind == Account.Kind.SUSPENSION and moved <= contract.notional
    legs.append((source, whole.times(-float(moved / contract.notional))))
    # Its holder has a trade as traded, so the cash that it has already paid or received goes with it.
    is_margined = not any(check.funds[account.pk].failure for account, _ in legs)
    cash = {}
    try:
        if is_margined:
            for account, size in amounts.items():
                cash[account] = adjustments.past_cash(contract, float(size / contract.notional), check)
    except Unpriceable as fault:
        return Refusal(str(fault))
    owed = {account: each for account, each in cash.items() if each}
    with transaction.atomic():
        for account, each in owed.items():
            adjustments.move_past_cash(check, source, account, each)
        refusal = check.admit(legs, unchecked=source if is_exempt else None)
        if refusal:
            # The check keeps its own count, which a rollback would not reach.
            for account, each in owed.items():
                adjustments.move_past_cash(check, account, source, each)
            transaction.set_rollback(True)
    return refusal


def carry_out(
    allocation: Allocation, contract: Contract, amounts: Mapping[Account, Decimal], now: datetime
) -> tuple[Event, Contract | None]:
    """Split the contract in its own account, and then transfer the parts. The whole to one account needs no split.

    Return the transfer and what stays behind, which after an over-allocation is an opposite contract.
    """
    cover.assert_locked(account.pk for account in (contract.account, *amounts))
    link = allocation.get_absolute_url()
    name = str(allocation).lower()
    sign = 1 if contract.position > 0 else -1
    rest = contract.notional - allocation.allocated
    sizes = [size for size in (*amounts.values(), rest) if size]
    parts = [contract]
    changes = []
    if len(sizes) > 1:
        upfronts = money.split(contract.upfront, sizes, contract.currency)
        parts = [
            book.successor(contract, account_id=contract.account_id, position=sign * size, upfront=upfront)
            for size, upfront in zip(sizes, upfronts, strict=True)
        ]
        bulk.assign_ids(parts)
        changes.append(
            book.Change(Event(kind=Event.Kind.SPLIT, reason=f"Split by {name}", link=link), [contract.pk], parts)
        )
    moving = list(zip(parts, amounts, strict=False))
    transfer = book.Change(
        Event(kind=Event.Kind.TRANSFER, reason=f"Transfer by {name}", link=link),
        [part.pk for part, _ in moving],
        [book.moved(part, contract.account, account) for part, account in moving],
    )
    book.apply([*changes, transfer], now)
    remainder = parts[-1] if len(parts) > len(amounts) else None
    return transfer.event, remainder
