"""Numbers as people write them. A column's convention is decided from the whole column."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from portal import money, words
from portal.reading.cells import Cell, Numeric
from portal.reading.results import Question, Unreadable

MARKS = {"point": ".", "comma": ","}
_MULTIPLES = {"k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "million": 6, "b": 9, "bn": 9, "mrd": 9, "billion": 9}
_UNIT_SUFFIXES = {"%": "percent", "pct": "percent", "bp": "bp", "bps": "bp"}
_UNIT_EXPONENTS = {"fraction": 0, "percent": -2, "bp": -4}
_SYMBOLS = {"€": ("EUR",), "£": ("GBP",), "$": ("USD", "AUD", "CAD", "NZD", "HKD", "SGD"), "¥": ("JPY", "CNY")}
_CURRENCY = "[€£$¥]|" + "|".join(code for codes in (*_SYMBOLS.values(), ("CHF",)) for code in codes)
_PLAIN = re.compile(r"[0-9]{1,15}(?:\.[0-9]{1,2})?")  # Most cells, which need none of the rest.
_CURRENCY_MARK = re.compile(_CURRENCY)
_ROUNDED_FOR_DISPLAY = re.compile(r"\d[.,]\d{4}[1-9]E\+[1-9]\d")
_SHAPE = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<before>{_CURRENCY}) ?(?P<inner_sign>-?))?"
    r"(?P<body>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf" ?(?P<suffix>(?i:{'|'.join([*_MULTIPLES, *_UNIT_SUFFIXES])}))? ?(?P<after>{_CURRENCY})?(?P<last_sign>-?)"
)
_LOOKALIKES = str.maketrans({"\u2019": "'", "\u2018": "'", "\u02bc": "'", "\xb4": "'", "\u2212": "-", "\u2013": "-"})


_LOOKALIKES |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # Full-width forms.


def _digits(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<group>[{other}' ])\d{{3}}(?:(?P=group)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?P<whole>{thousands}|{lakhs}|\d*)(?:[{mark}](?P<part>\d*))?")


_DIGITS = {"point": _digits(".", ","), "comma": _digits(",", ".")}


@dataclass(frozen=True, slots=True)
class Written:
    """What a cell could mean under each decimal mark that it fits."""

    meanings: dict[str, Decimal]
    unit: str = ""
    currency: str = ""
    is_multiple: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.meanings.values())) > 1


def is_in(text: str, currency: str) -> bool:
    """Whether each currency that a cell or a heading shows can be this one."""
    return all(currency in _SYMBOLS.get(mark, (mark,)) for mark in _CURRENCY_MARK.findall(text))


def parse(cell: Cell) -> Written:
    if isinstance(cell, Numeric):
        value = cell.value * 100 if cell.is_percent else cell.value
        return Written(dict.fromkeys(MARKS, value), "percent" if cell.is_percent else "")
    if not isinstance(cell, str):
        raise Unreadable(f"The cell holds the date {cell}, where a number belongs. Check its format.")
    if _PLAIN.fullmatch(cell):
        return Written({"point": Decimal(cell)} if "." in cell else dict.fromkeys(MARKS, Decimal(cell)))
    text = " ".join(cell.translate(_LOOKALIKES).split())
    if _ROUNDED_FOR_DISPLAY.fullmatch(text):
        raise Unreadable(f"A spreadsheet has rounded this to {words.quoted(text)}. Format the column as a number.")
    text = re.sub(r"^([€£$¥]) ?\(", r"(\1", text)
    in_brackets = text.startswith("(") and text.endswith(")")
    shape = _SHAPE.fullmatch(text[1:-1].strip() if in_brackets else text) if len(text) < 80 else None
    meanings = {}
    if shape and any(letter.isdigit() for letter in shape["body"]):
        minuses = in_brackets + [shape["sign"], shape["inner_sign"], shape["last_sign"]].count("-")
        suffix = (shape["suffix"] or "").lower()
        exponent = int(shape["exponent"] or 0) + _MULTIPLES.get(suffix, 0)
        for mark, pattern in _DIGITS.items():
            if minuses < 2 and (found := pattern.fullmatch(shape["body"])):
                whole = re.sub(r"\D", "", found["whole"])
                meanings[mark] = Decimal(f"{'-' * minuses}0{whole}.{found['part'] or ''}e{exponent}")
        if shape["exponent"] and len(set(meanings.values())) > 1:
            # Nobody groups the digits before an exponent.
            meanings = {mark: value for mark, value in meanings.items() if MARKS[mark] in shape["body"]}
    if not shape or not meanings:
        raise Unreadable(f"{words.quoted(cell)} is not a number.")
    return Written(
        meanings, _UNIT_SUFFIXES.get(suffix, ""), shape["before"] or shape["after"] or "", suffix in _MULTIPLES
    )


def shown_mark(column: Iterable[Written]) -> str:
    """The decimal mark that most of the telling cells use, if any tells."""
    # People type 1.5m whatever their locale, so it says nothing of its neighbours.
    telling = (written for written in column if len(written.meanings) == 1 and not written.is_multiple)
    votes = Counter(next(iter(written.meanings)) for written in telling)
    return votes.most_common(1)[0][0] if votes else ""


def settle(cell: Cell, written: Written, *, shown: str, fallback: str, largest: Decimal) -> Decimal:
    """The cell's one meaning, by its column's mark, by what is possible, or by what we were told."""
    if shown and (written.is_ambiguous or not written.is_multiple):
        if shown not in written.meanings or (written.is_ambiguous and fallback not in ("", shown)):
            raise Unreadable(
                f"{words.quoted(cell)} does not fit its column, where other numbers show that the decimal mark is "
                f"a {shown}. Write the whole column one way."
            )
        return written.meanings[shown]
    possible = {value for value in written.meanings.values() if abs(value) <= largest}
    if len(possible) < 2:
        return min(written.meanings.values(), key=abs)
    if fallback:
        return written.meanings[fallback]
    first, second = (money.plain(written.meanings[mark]) for mark in MARKS)
    choices = {mark: f"{money.plain(written.meanings[mark])} (decimal {mark})" for mark in MARKS}
    raise Unreadable(
        f"{words.quoted(cell)} is ambiguous: it could mean {first} or {second}, and nothing else in the column "
        "shows whether its separator marks decimals or thousands. A number written as 1250 or 1.2500 is always clear.",
        question=Question("decimal_mark", f"What does {words.quoted(cell)} mean?", choices),
    )


def convert(value: Decimal, unit: str, to: str) -> Decimal:
    return value.scaleb(_UNIT_EXPONENTS[unit] - _UNIT_EXPONENTS[to])
