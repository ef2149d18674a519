"""One page of a list, at a cost that does not grow with the list."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet
from django.http import QueryDict

PER_PAGE = 50
MOST_COUNTED = 10_000
KEYS = ("page", "before", "after")


@dataclass(frozen=True)
class Page:
    rows: list[Any]
    number: int
    count: int  # One more than MOST_COUNTED stands for any more.
    previous: str
    next: str

    @property
    def total(self) -> str:
        return f"over {MOST_COUNTED:,}" if self.count > MOST_COUNTED else f"{self.count:,}"

    @property
    def pages(self) -> int | None:
        return None if self.count > MOST_COUNTED else _pages(self.count)


def _pages(count: int) -> int:
    return max(-(-count // PER_PAGE), 1)


def page(rows: QuerySet[Any], asked: QueryDict, newest: Callable[[QuerySet[Any], int], QuerySet[Any]]) -> Page:
    """A list that has the newest first goes on from a key, so that a deep page costs what the first does."""
    number, before, after = (
        int(text) if (text := asked.get(name, "")).isdecimal() and len(text) < 16 else 0 for name in KEYS
    )
    count = rows.order_by().values("pk")[: MOST_COUNTED + 1].count()
    is_keyed = rows.query.order_by[0] in ("-id", "-pk")
    is_keyed = is_keyed and rows.model._meta.pk.get_internal_type() == "BigAutoField"
    number = max(number if count > MOST_COUNTED else min(number, _pages(count)), 1)
    if is_keyed and after and number > 1:
        found = list(rows.filter(pk__gt=after).order_by("pk")[:PER_PAGE])[::-1]
        has_next = True
    else:
        start = (number - 1) * PER_PAGE
        if is_keyed and (before or not start):
            found = list(newest(rows.filter(pk__lt=before) if before else rows, PER_PAGE + 1))
        else:
            found = list(rows[start : start + PER_PAGE + 1])
        found, has_next = found[:PER_PAGE], len(found) > PER_PAGE

    def link(to: int, key: str, at: int) -> str:
        query = asked.copy()
        for name in KEYS:
            query.pop(name, None)
        query.update({"page": str(to)} | ({key: str(found[at].pk)} if is_keyed and found and to > 1 else {}))
        return f"?{query.urlencode()}"

    previous = link(number - 1, "after", 0) if number > 1 else ""
    return Page(found, number, count, previous, link(number + 1, "before", -1) if has_next else "")
