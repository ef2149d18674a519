"""Declaring a kind of file's columns. The reader, the templates and the manual all draw on these."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from portal import money, words
from portal.reading.cells import Cell, Numeric
from portal.reading.results import Unreadable

_LOST_DIGITS = re.compile(r"\d[.,]\d+E\+\d\d")


def squeezed(text: str) -> str:
    """A heading or a keyword, without the case, spacing and punctuation that people vary."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold().replace("%", "pct"))


@dataclass(frozen=True)
class Text:
    longest: int = 100
    clean: Callable[[str], object] = str  # Gives the stored form, or raises Unreadable.

    def read(self, cell: Cell) -> object:
        if isinstance(cell, Numeric):
            text = money.plain(cell.value).zfill(cell.digits)
            has_lost_digits = abs(cell.value) >= 10**15
        else:
            text = unicodedata.normalize("NFC", str(cell)).replace("\xa0", " ").replace("\t", " ")
            has_lost_digits = bool(_LOST_DIGITS.fullmatch(text))
        if has_lost_digits:
            raise Unreadable(
                f"A spreadsheet has turned this into the number {words.quoted(text)}, and lost some of its digits. "
                "Format the column as text, and enter it again."
            )
        if len(text) > self.longest:
            raise Unreadable(f"{words.quoted(text)} is longer than the limit of {self.longest} characters.")
        if not text.isprintable():
            raise Unreadable(f"{words.quoted(text)} holds a line break or a control character. Remove it.")
        return self.clean(text)


def serial(what: str) -> Text:
    """A number that names something. Data tools write 12 as 12.0 in a column that has an empty cell."""

    def clean(text: str) -> int:
        if not (found := re.fullmatch(r"([0-9]{1,18})(?:[.,]0{1,2})?", text)):
            raise Unreadable(f"{words.quoted(text)} is not {what}.")
        return int(found[1])

    return Text(clean=clean)


def one_of(**choices: str) -> Text:
    """One of some keywords. Each comes with the other ways that people write it, separated by commas."""
    known = {squeezed(form): value for value, forms in choices.items() for form in (value, *forms.split(",")) if form}

    def clean(text: str) -> str:
        if squeezed(text) not in known:
            raise Unreadable(f"{words.quoted(text)} is not one of {words.listed(choices)}.")
        return known[squeezed(text)]

    return Text(clean=clean)


def currency_code(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise Unreadable(f"{words.quoted(text)} is not a currency code, such as EUR.")
    return text.upper()


@dataclass(frozen=True)
class Amount:
    """Money, in the currency that another column names."""

    currency_column: str = ""
    is_signed: bool = False


@dataclass(frozen=True)
class Price:
    """A figure with no unit, such as an exchange rate."""

    largest: Decimal = Decimal(10) ** 7
    is_signed: bool = False


@dataclass(frozen=True)
class Rate:
    """A figure in `unit`, which is percent or bp."""

    unit: str
    largest: Decimal
    unit_option: str = "rate_unit"
    # Headings that name the column without stating its unit, and the sizes that are then clearly in `unit`.
    unitless_headings: tuple[str, ...] = ()
    usual: tuple[Decimal, Decimal] = (Decimal("0.2"), Decimal(25))


@dataclass(frozen=True)
class Day:
    # The order in which the file's publisher writes 03/04/2027. It decides only where no date in the file does.
    usual_order: str = ""


@dataclass(frozen=True)
class Column:
    name: str
    type: Text | Amount | Price | Rate | Day
    about: str
    is_required: bool = False
    synonyms: tuple[str, ...] = ()
    in_template: bool = True
    is_always_headed: bool = False  # The header must have it, although a row may leave it empty.


@dataclass(frozen=True)
class Layout:
    columns: tuple[Column, ...]
    # What our own exports add. These are passed over with no warning.
    ignored: tuple[str, ...] = ()
    # What the file's publisher writes where it has no figure. Such a cell is read as an empty one.
    gap_marks: tuple[Cell, ...] = ()
    has_footnotes: bool = False  # Its publisher writes notes under the table, and they are passed over.

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.is_required]

    @property
    def headed(self) -> list[str]:
        """Name the columns that a row of the file must have to be its header."""
        return [column.name for column in self.columns if column.is_required or column.is_always_headed]

    @property
    def template(self) -> list[str]:
        return [column.name for column in self.columns if column.in_template]


ACCOUNT = Text(32, str.upper)
