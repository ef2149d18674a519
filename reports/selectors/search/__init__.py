"""The one search box: whatever has this text in its id or its name, among what the user may see."""

import time

from portal.models import User
from reports.selectors.search import matching, pages
from reports.selectors.search.hits import MOST, Group, Hit, Results
from reports.selectors.search.kinds import KINDS

__all__ = ["MOST", "Hit", "find", "results_for"]

LONGEST = 200
SECONDS_TO_SCAN = 1.0  # For each large table.


def find(text: str, user: User) -> list[Hit]:
    """Return the records, reports and pages that match this text, among those that the user may see."""
    return results_for(text, user).hits


def results_for(text: str, user: User, *, stop_at_exact: bool = False) -> Results:
    """Return what matches this text, by kind. Kinds with an exact match come first.

    With `stop_at_exact`, the large tables are not scanned once the text is known to be one thing's whole id.
    """
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    sought = " ".join(printable.split())[:LONGEST]
    if not sought:
        return Results([])
    kinds = [kind for kind in KINDS if user.role in kind.roles]
    small = [matching.among_few(kind, sought, user) for kind in kinds if not kind.is_large]
    groups = [pages.pages(sought, user), pages.report_titles(sought, user), *small]
    whole = {kind: matching.by_whole_id(kind, sought, user) for kind in kinds if kind.is_large}
    so_far = _ordered([*groups, *whole.values()])
    if stop_at_exact and so_far.exact_link:
        return so_far
    for kind, found in whole.items():
        deadline = time.monotonic() + SECONDS_TO_SCAN
        groups.append(matching.among_many(kind, sought, user, found.hits, deadline))
    return _ordered(groups)


def _ordered(groups: list[Group]) -> Results:
    found = [group for group in groups if group.hits or group.is_cut_short]
    return Results(sorted(found, key=lambda group: not any(hit.is_exact for hit in group.hits)))
