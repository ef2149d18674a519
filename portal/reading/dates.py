"""Dates as people write them. Day-first or month-first is decided from the whole file."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

from portal import money, words
from portal.calendars import EARLIEST, LATEST
from portal.reading.cells import Cell, Numeric
from portal.reading.results import Question, Unreadable

ORDERS = {"dmy": "day first", "mdy": "month first"}
SPREADSHEET_EPOCH = date(1899, 12, 30)
_LAST_SHORT_YEAR_AHEAD = 89  # Swaps run for fifty years, so 76 is 2076.
# English, then the German and French forms that differ.
_MONTH_NAMES = (
    "january januar janvier",
    "february februar février",
    "march märz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_TIME = re.compile(r"[t ](\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:[ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?$")
_NAME = r"(?P<month>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_PLAIN_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<year>\d{4})([-/. ])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<year>\d{{4}})[-/. ]{_NAME}[-/ ]?{_DAY}",
        rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}[-/ ]?{_DAY}(?:, ?|[-/ ])(?P<year>\d{{4}}|\d\d)",
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")


def parse(cell: Cell) -> dict[str, date]:
    """What the cell means under each order that it fits."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, in_range(cell))
    text = money.plain(cell.value) if isinstance(cell, Numeric) else " ".join(str(cell).lower().split())
    if re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text):
        return dict.fromkeys(ORDERS, in_range(SPREADSHEET_EPOCH + timedelta(days=int(text[:5]))))
    bare = _without_time(_WEEKDAY.sub("", text), cell)
    meanings: dict[str, date | None] = {}
    if found := _EITHER_ORDER.fullmatch(bare):
        first, _, second, year = found.groups()
        meanings = {"dmy": _date(year, second, first), "mdy": _date(year, first, second)}
    elif found := next(filter(None, (form.fullmatch(bare) for form in _PLAIN_FORMS)), None):
        meanings = dict.fromkeys(ORDERS, _date(found["year"], found["month"], found["day"]))
    if real := {order: in_range(day) for order, day in meanings.items() if day}:
        return real
    shown = words.quoted(text if isinstance(cell, Numeric) else cell)
    raise Unreadable(f"{shown} is not a {'day in the calendar' if meanings else 'date'}. Write it as 2027-03-17.")


def _without_time(text: str, cell: Cell) -> str:
    found = _TIME.search(text)
    if found and found[2] and found[1].strip("0:."):
        raise Unreadable(f"{words.quoted(cell)} is a moment, whose date depends on the time zone. Give the date alone.")
    return text[: found.start()].rstrip(",") if found else text


def _date(year: str, month: str, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR_AHEAD else 1900
    named = [n for n, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(month) for name in names.split())]
    with suppress(ValueError):
        return date(century + int(year), named[0] if len(named) == 1 else int(month), int(day))
    return None


def in_range(day: date) -> date:
    if not EARLIEST <= day <= LATEST:
        raise Unreadable(f"{day} is outside the years {EARLIEST.year} to {LATEST.year}.")
    return day


def shown_order(cells: Iterable[dict[str, date]]) -> str:
    """The order that most of the telling cells use, if any tells."""
    votes = Counter(next(iter(meanings)) for meanings in cells if len(meanings) == 1)
    return votes.most_common(1)[0][0] if votes else ""


def settle(cell: Cell, meanings: dict[str, date], order: str) -> date:
    if order in meanings:
        return meanings[order]
    if order:
        raise Unreadable(
            f"{words.quoted(cell)} cannot be read {ORDERS[order]}, as the file's other dates are. "
            "Write all the dates one way, best as 2027-03-17."
        )
    if len(set(meanings.values())) == 1:
        return next(iter(meanings.values()))
    choices = {each: f"{words.day(day)} ({ORDERS[each]})" for each, day in meanings.items()}
    raise Unreadable(
        f"The date {words.quoted(cell)} is ambiguous: no date in the file shows whether the day or the month "
        "comes first. A date written as 2027-03-17 is always clear.",
        question=Question("date_order", f"Which date is {words.quoted(cell)}?", choices),
    )
