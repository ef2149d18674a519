"""Where a contract came from, and what became of it."""

from dataclasses import dataclass

from clearing.trades.models import Contract, Event
from portal import access
from portal.models import User

MOST_EVENTS = 20
MOST_CONTRACTS = 50


@dataclass(frozen=True)
class Generation:
    """One event, with as many of the contracts on its far side as a page can show."""

    event: Event
    contracts: list[Contract]
    count: int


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
        found.append(Generation(event, shown, relatives.count()))
        queue += [getattr(each, near) for each in shown]
    return found
