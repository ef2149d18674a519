"""The contracts that porting holds."""

from collections.abc import Collection

from clearing.porting.models import Transfer
from clearing.trades.models import Contract
from portal.models import Account


def held_contracts(accounts: Collection[Account]) -> dict[int, str]:
    """Return, by contract number, each contract of these accounts that a transfer under way lists."""
    held: dict[int, str] = {}
    for transfer in Transfer.objects.under_way().filter(source__in=accounts).exclude(carrier=None):
        listed = Contract.objects.carried_on(transfer.contract_numbers)
        held |= dict.fromkeys(listed, f"is listed in {str(transfer).lower()}")
    return held
