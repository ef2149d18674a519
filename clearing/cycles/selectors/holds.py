"""The contracts that multilateral cycles hold."""

from collections.abc import Collection

from clearing.cycles.models import Cycle, Part
from portal.models import Account


def held_contracts(accounts: Collection[Account]) -> dict[int, str]:
    """Return, by contract number, each contract of these accounts that ends in a cycle which its member accepted."""
    accepted = Part.objects.filter(account__in=accounts, status=Part.Status.ACCEPTED, cycle__status__in=Cycle.UNDER_WAY)
    held: dict[int, str] = {}
    for cycle_id, ends in accepted.values_list("cycle", "ends"):
        held |= dict.fromkeys(ends, f"ends in cycle {cycle_id}, which you have accepted")
    return held
