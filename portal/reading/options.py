"""What the sender can say about a file that the file does not say itself."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    date_order: str = ""
    decimal_mark: str = ""
    rate_unit: str = ""
    spread_unit: str = ""
    encoding: str = ""
    sheet: str = ""
    # FpML names parties, not accounts: these two map the first trade's, and `parties` maps any by name.
    account: str = ""
    counterparty_account: str = ""
    parties: dict[str, str] = field(default_factory=dict)
    # What was typed in the form that made this file, if one did, so that the form can be opened again.
    typed: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    about: str
    values: tuple[str, ...] | None


UNITS = ("percent", "fraction", "bp")
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp850",
    "mac-roman",
    "cp932",
    "cp936",
    "cp949",
)
CHOICES = {
    "date_order": Choice("Whether 03/04/2027 gives the day or the month first.", ("dmy", "mdy")),
    "decimal_mark": Choice("The decimal mark, in a column that does not show it.", ("point", "comma")),
    "rate_unit": Choice("The unit of a rate column whose heading does not state one.", UNITS),
    "spread_unit": Choice("The unit of a spread column whose heading does not state one.", UNITS),
    "encoding": Choice("The code page of a text file that is not Unicode.", CODE_PAGES),
    "sheet": Choice("The sheet to read, in a workbook where several have the columns.", None),
}
