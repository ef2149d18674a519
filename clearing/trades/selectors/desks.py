"""Which contracts a member may move to another desk, and the desks that it has."""

from collections.abc import Collection

from django.http import Http404

from clearing.trades.models import Contract
from portal import access, words
from portal.errors import Conflict, Refused
from portal.models import Desk, User

MOST_MOVED = 1000


def movable(contract_ids: Collection[str], reader: User) -> list[Contract]:
    """Return the reader's contracts with these ids. One that has ended, or is not its own, refuses them all."""
    numbers = {Contract.number_in(each) for each in contract_ids}
    if not numbers:
        raise Refused("nothing_chosen", "Tick the contracts that you want to move.")
    if len(numbers) > MOST_MOVED:
        raise Refused("too_many", f"Move at most {MOST_MOVED:,} contracts at a time.")
    found = list(access.visible(Contract.objects.for_display().filter(pk__any=numbers), reader).order_by("pk"))
    if len(found) < len(numbers):
        raise Http404("No such contract.")
    if ended := [str(contract) for contract in found if contract.ended_by_id]:
        have = "has" if len(ended) == 1 else "have"
        message = f"{words.listed(ended, 'and', most=5)} {have} ended, and only a live contract can change its desk."
        raise Conflict("contract_ended", f"{message} Nothing was moved.")
    return found


def codes(member_id: int | None) -> list[str]:
    """Return a member's desks, in order."""
    return list(Desk.objects.filter(member=member_id or 0).order_by("code").values_list("code", flat=True))
