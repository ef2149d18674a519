"""Where a contract came from, and what became of it."""

from dataclasses import dataclass

from clearing.trades.models import Contract, Event
from portal import access
from portal.models import User

MOST_EVENTS = 20
MOST_CONTRACTS = 50

Kind = Event.Kind
_NETTED = "The group netted to nothing, so no contract remains."
_NDF_SETTLED = "It settled: the difference between its fixing and its forward rate was paid."
# What happened, where the reader can see no contract on the far side of an event.
ENDINGS = {
    Kind.MATURITY: "It reached maturity, and made its last payment.",
    Kind.COMPRESSION: _NETTED,
    Kind.BLENDING: _NETTED,
    Kind.MULTILATERAL: "The cycle tore it up against other members' contracts, and left you none in its place.",
    Kind.SPLIT: "It was split into parts, which are in an account that you cannot see.",
    Kind.TRANSFER: "It was transferred to an account that you cannot see.",
    Kind.CREDIT_EVENT: "The credit event settled it in full, so no contract remains.",
    Kind.SUCCESSION: "The succession ended it, and left no contract in its place.",
    Kind.RECOUPON: "Re-couponing ended it, and left no contract in its place.",
}
_ORIGINS = {Kind.MULTILATERAL: "The cycle created it in the place of other members' contracts."}
_FROM_ELSEWHERE = "It came from an account that you cannot see."


@dataclass(frozen=True)
class Generation:
    """One event, with as many of the contracts on its far side as a page can show."""

    event: Event
    contracts: list[Contract]
    count: int
    note: str = ""  # What happened, if there is no contract to show.


def ancestors(contract: Contract, reader: User) -> list[Generation]:
    """Return the events that a contract came from, nearest first, each with the contracts that it ended."""
    return _walk(contract, reader, near="created_by", far="ended_by")


def descendants(contract: Contract, reader: User) -> list[Generation]:
    """Return the events that followed a contract, nearest first, each with the contracts that it created."""
    return _walk(contract, reader, near="ended_by", far="created_by")


def _walk(contract: Contract, reader: User, *, near: str, far: str) -> list[Generation]:
    """Go from a contract to its event by the field `near`, and on to the contracts that have that event as `far`."""
    found: list[Generation] = []
    queue = [getattr(contract, near)]
    while queue and len(found) < MOST_EVENTS:
        event = queue.pop(0)
        if event is None or event.kind == Event.Kind.NOVATION or any(each.event == event for each in found):
            continue
        relatives = access.visible(Contract.objects.for_display().filter(**{far: event}), reader)
        shown = list(relatives.select_related(near).order_by("pk")[:MOST_CONTRACTS])
        note = "" if shown else _note(contract, event, is_ending=near == "ended_by")
        found.append(Generation(event, shown, relatives.count(), note))
        queue += [getattr(each, near) for each in shown]
    return found


def _note(contract: Contract, event: Event, *, is_ending: bool) -> str:
    kind = Kind(event.kind)
    if not is_ending:
        return _ORIGINS.get(kind, _FROM_ELSEWHERE)
    return _NDF_SETTLED if kind == Kind.MATURITY and contract.terms.product == "NDF" else ENDINGS[kind]
