"""The contracts that credit events hold."""

from collections.abc import Collection

from clearing.events.models import Pair
from portal.models import Account


def held_contracts(accounts: Collection[Account]) -> dict[int, str]:
    """Return, by contract number, both sides of every open matched pair, whichever accounts they are in."""
    held: dict[int, str] = {}
    for sides in Pair.objects.open().values_list("bought", "sold"):
        held |= dict.fromkeys(sides, "is in a matched pair, for a credit event")
    return held
