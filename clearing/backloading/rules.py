"""A Backloading Failure, and how far it reaches."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

M = TypeVar("M", bound=Hashable)


def linked(pairs: Iterable[Collection[M]]) -> list[set[M]]:
    """The sets of members that transactions join, however long the chain."""
    neighbours: dict[M, set[M]] = defaultdict(set)
    for pair in pairs:
        for member in pair:
            neighbours[member].update(pair)
    found = []
    while neighbours:
        reached = set[M]()
        edge = [next(iter(neighbours))]
        while edge:
            reached.add(member := edge.pop())
            edge += neighbours.pop(member, ())
        found.append(reached)
    return found


def removed(failed: Collection[M], pairs: Sequence[Collection[M]]) -> list[bool]:
    """For each transaction, whether a failed member takes it out of the cycle."""
    out = {member for members in linked(pairs) if not members.isdisjoint(failed) for member in members}
    return [not out.isdisjoint(pair) for pair in pairs]
