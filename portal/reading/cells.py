"""A table as it comes off a file, before its columns mean anything."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True, slots=True)
class Numeric:
    """A workbook cell that holds a number, with what its format shows."""

    value: Decimal
    is_percent: bool = False
    digits: int = 0  # A format such as 000000 pads to this many.


@dataclass(frozen=True, slots=True)
class Broken:
    """A workbook cell that holds no value, and the reason."""

    reason: str


Cell = str | Numeric | date | Broken
Row = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a workbook's sheet, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    sheet: str = ""
    is_hidden: bool = False
    separator: str = ""


_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def tidy(text: str) -> str:
    return (text if text.isascii() else _INVISIBLE.sub("", text)).strip()
