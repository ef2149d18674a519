"""Matching a text against one kind of record.

No index serves a match on part of an id: one would slow every upload, and needs an extension that a house may not
have. So a large table is scanned, newest first and a stretch at a time, until there are enough hits or time is up.
"""

import re
import time
from typing import Any

from django.db.models import BooleanField, CharField, ExpressionWrapper, Max, Q, Value
from django.db.models.functions import Cast, Concat, Greatest, Length, LPad
from django.db.models.lookups import Contains

from portal.models import User
from reports.selectors.search.hits import MOST, Group, Hit, group_of
from reports.selectors.search.kinds import Kind

STRETCH = 100_000  # How many ids one query scans.
# Such as "upload 12", "cycle #3", "NOVC12" or a bare "12".
_WORD_AND_NUMBER = re.compile("([a-z ]*?)[ #-]*([0-9]{1,15})")


def among_few(kind: Kind, text: str, user: User) -> Group:
    """Return the matches in a table that is small enough to search whole."""
    is_whole = _whole_id(kind, text) | _any(kind.ids, "iexact", text)
    where = is_whole | _part(kind, text)
    if not where:
        return Group(kind.heading, [])
    is_exact = ExpressionWrapper(is_whole, BooleanField()) if is_whole else Value(False)
    rows = kind.visible(user).filter(where).annotate(is_exact=is_exact).distinct()
    by_number = _whole_number(kind, text)
    nearest = [ExpressionWrapper(by_number, BooleanField()).desc()] if by_number else []
    first = rows.order_by("-is_exact", *nearest, kind.order)[: MOST + 1]
    return group_of(kind.heading, [_hit(kind, row, is_exact=bool(row.is_exact)) for row in first])


def by_whole_id(kind: Kind, text: str, user: User) -> Group:
    """Return the rows of a large table whose whole id or number is this text, which an index finds."""
    is_whole = _whole_id(kind, text)
    where = is_whole or _whole_number(kind, text)
    rows = kind.visible(user).filter(where)[: MOST + 1] if where else []
    return group_of(kind.heading, [_hit(kind, row, is_exact=bool(is_whole)) for row in rows])


def among_many(kind: Kind, text: str, user: User, known: list[Hit], deadline: float) -> Group:
    """Return the hits that are known already, and the newest others that a scan finds by the deadline."""
    where = _part(kind, text)
    if not where:
        return group_of(kind.heading, known)
    rows = kind.visible(user).filter(where).order_by("-pk")
    hits = {hit.link: hit for hit in known}
    last_id = rows.model.objects.aggregate(last=Max("pk", default=0))["last"]
    while last_id > 0 and len(hits) <= MOST:
        for row in rows.filter(pk__gt=last_id - STRETCH, pk__lte=last_id)[: MOST + 1]:
            is_exact = not known and any(getattr(row, name).upper() == text.upper() for name in kind.ids)
            hit = _hit(kind, row, is_exact=is_exact)
            hits.setdefault(hit.link, hit)
        last_id -= STRETCH
        if time.monotonic() > deadline:
            break
    return group_of(kind.heading, list(hits.values()), is_cut_short=last_id > 0 and len(hits) <= MOST)


def _hit(kind: Kind, row: Any, *, is_exact: bool) -> Hit:
    return Hit(kind.name, kind.text(row), kind.link(row), kind.detail(row), is_exact)


def _any(fields: tuple[str, ...], lookup: str, text: str) -> Q:
    return Q(*((f"{field}__{lookup}", text) for field in fields), _connector=Q.OR)


def _digits(kind: Kind, text: str) -> str:
    """Return the digits of a text such as "upload 12", if it could be the number of one of this kind."""
    found = _WORD_AND_NUMBER.fullmatch(text.lower())
    if not (kind.is_numbered and found):
        return ""
    word, digits = found.groups()
    return digits if word in ("", kind.name, *kind.name.split(), kind.prefix.lower()) else ""


def _whole_number(kind: Kind, text: str) -> Q:
    digits = _digits(kind, text)
    return Q(pk=int(digits)) if digits else Q()


def _whole_id(kind: Kind, text: str) -> Q:
    """Return the condition that the text is a whole id. A bare number is none, since many kinds have it."""
    by_number = Q() if text.lstrip("#- ").isdecimal() else _whole_number(kind, text)
    return by_number | kind.whole_id(text)


def _part(kind: Kind, text: str) -> Q:
    where = _any((*kind.ids, *kind.names), "icontains", text) | kind.part_of_id(text)
    number = Cast("pk", CharField())
    if digits := _digits(kind, text):
        where |= Q(Contains(number, digits))
    if kind.prefix and text.isalnum():
        padded = LPad(number, Greatest(Length(number), Value(kind.digits)), Value("0"))
        where |= Q(Contains(Concat(Value(kind.prefix), padded), text.upper()))
    return where
