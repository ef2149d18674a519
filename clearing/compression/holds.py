"""Contracts that another workflow has named, and that compression must therefore leave."""

from collections.abc import Collection

from clearing.allocation.models import Allocation
from clearing.cycles.models import Cycle, Part
from clearing.events.models import Pair
from clearing.porting.models import Transfer
from clearing.trades.models import Contract
from clearing.warehouse.models import Message
from portal.models import Account


def of(accounts: Collection[Account], *, needs_warehouse: bool = True) -> dict[int, str]:
    """By contract number, what it waits for."""
    returns = Allocation.objects.filter(kind="return", status="waiting", contract__account__in=accounts)
    held = dict.fromkeys(returns.values_list("contract", flat=True), "waits to be returned to suspension")
    for transfer in Transfer.objects.under_way().filter(source__in=accounts).exclude(carrier=None):
        held |= dict.fromkeys(
            Contract.objects.carried_on(transfer.contract_numbers), f"is listed in {str(transfer).lower()}"
        )
    for sides in Pair.objects.open().values_list("bought", "sold"):
        held |= dict.fromkeys(sides, "is in a matched pair, for a credit event")
    accepted = Part.objects.filter(account__in=accounts, status=Part.Status.ACCEPTED, cycle__status__in=Cycle.UNDER_WAY)
    for cycle_id, ends in accepted.values_list("cycle", "ends"):
        held |= dict.fromkeys(ends, f"ends in cycle {cycle_id}, which you have accepted")
    if needs_warehouse:
        unregistered = Message.objects.unregistered().filter(account__in=accounts).values_list("contract", flat=True)
        held |= dict.fromkeys(unregistered, "is not yet registered in the trade warehouse")
    return held
