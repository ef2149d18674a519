"""Between which of a member's accounts collateral may be transferred."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TransferEnd:
    """The account at one end of a transfer. Both ends belong to one member."""

    pk: int
    kind: str
    client: int | None
    parent: int | None


def transfer_objection(giver: TransferEnd, taker: TransferEnd) -> str:
    """Return why collateral may not go from the giver to the taker, or an empty string if it may.

    Clients' collateral never covers the house, nor one client another.
    """
    if giver.pk == taker.pk:
        return "A transfer needs two accounts."
    if giver.kind == "house" or (giver.client and giver.client == taker.client) or taker.parent == giver.pk:
        return ""
    if giver.kind == "buffer":
        why = "The buffer goes to client accounts first in time, and never by the member's choice."
        return "" if taker.kind in ("house", "buffer") else why
    if {giver.kind, taker.kind} in ({"unallocated"}, {"unallocated", "fcm_client"}):
        return ""
    return "Clients' collateral never covers the house, nor one client another."
