"""What a search finds."""

from dataclasses import dataclass

MOST = 10  # Of each kind.


@dataclass(frozen=True)
class Hit:
    """One thing that a search has found, and the link to it."""

    kind: str
    text: str
    link: str
    detail: str = ""
    is_exact: bool = False  # The text that was sought is its whole id.


@dataclass(frozen=True)
class Group:
    """The first hits of one kind."""

    heading: str
    hits: list[Hit]
    has_more: bool = False
    is_cut_short: bool = False  # Time ran out before the oldest were searched.


def group_of(heading: str, hits: list[Hit], *, is_cut_short: bool = False) -> Group:
    """Return the first of these hits as a group, with any exact one at its head."""
    ordered = sorted(hits, key=lambda hit: not hit.is_exact)
    return Group(heading, ordered[:MOST], len(ordered) > MOST, is_cut_short)


@dataclass(frozen=True)
class Results:
    """All that a search has found, by kind."""

    groups: list[Group]

    @property
    def hits(self) -> list[Hit]:
        return [hit for group in self.groups for hit in group.hits]

    @property
    def cut_short(self) -> list[Group]:
        return [group for group in self.groups if group.is_cut_short]

    @property
    def has_more(self) -> bool:
        return any(group.has_more for group in self.groups)

    @property
    def exact_link(self) -> str | None:
        """Return the page of the one thing whose whole id was sought, if there is just one."""
        links = {hit.link for hit in self.hits if hit.is_exact}
        return links.pop() if len(links) == 1 else None

    @property
    def only_link(self) -> str | None:
        """Return the one page that the search can mean: that of an exact id, or of its only hit."""
        is_alone = len(self.hits) == 1 and not self.cut_short
        return self.hits[0].link if is_alone else self.exact_link
