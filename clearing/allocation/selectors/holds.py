"""The contracts that allocation holds."""

from collections.abc import Collection

from clearing.allocation.models import Allocation
from portal.models import Account


def held_contracts(accounts: Collection[Account]) -> dict[int, str]:
    """Return, by contract number, each contract of these accounts whose return to suspension has been asked for."""
    returns = Allocation.objects.filter(kind="return", status="waiting", contract__account__in=accounts)
    return dict.fromkeys(returns.values_list("contract", flat=True), "waits to be returned to suspension")
