"""The contracts that wait for the trade warehouse."""

from collections.abc import Collection

from clearing.warehouse.models import Message
from portal.models import Account


def held_contracts(accounts: Collection[Account]) -> dict[int, str]:
    """Return, by contract number, each CDS of these accounts that the warehouse has not yet registered."""
    unregistered = Message.objects.unregistered().filter(account__in=accounts).values_list("contract", flat=True)
    return dict.fromkeys(unregistered, "is not yet registered in the trade warehouse")
