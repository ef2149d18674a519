"""A Backloading Failure, and how far it reaches."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

MemberKey = TypeVar("MemberKey", bound=Hashable)


def linked_members(pairs: Iterable[Collection[MemberKey]]) -> list[set[MemberKey]]:
    """Return the sets of members that transactions join, however long the chain."""
    neighbours: dict[MemberKey, set[MemberKey]] = defaultdict(set)
    for pair in pairs:
        for member in pair:
            neighbours[member].update(pair)
    found = []
    while neighbours:
        reached: set[MemberKey] = set()
        edge = [next(iter(neighbours))]
        while edge:
            member = edge.pop()
            reached.add(member)
            edge += neighbours.pop(member, ())
        found.append(reached)
    return found


def removed_by_failure(failed: Collection[MemberKey], pairs: Sequence[Collection[MemberKey]]) -> list[bool]:
    """Return, for each transaction's members, whether a link to a failed member takes it out of the cycle."""
    out: set[MemberKey] = set()
    for members in linked_members(pairs):
        if not members.isdisjoint(failed):
            out |= members
    return [not out.isdisjoint(pair) for pair in pairs]
