"""The files that publishers offer for download: telling which one a file is, and refusing one that only looks so."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import pairwise

from clearing.market.rules import market_data
from clearing.market.rules.market_data import Name, Quote
from clearing.products.rules import indices
from portal import calendars, money, words
from portal.reading import headers, tables, workbooks
from portal.reading.cells import Cell
from portal.reading.columns import Column, Day, Layout, Price, Rate, Text, squeezed
from portal.reading.options import Options
from portal.reading.results import Problem, Question, Reading, Record, Unreadable

# An overnight rate, by each code that a publisher gives it.
FIXING_CODES = {
    "SOFR": "USD-SOFR",  # The New York Fed and FRED.
    "EST.B.EU000A2X2A25.WT": "EUR-ESTR",  # The ECB.
    "ECBESTRVOLWGTTRMDMNRT": "EUR-ESTR",  # FRED.
    "IUDSOIA": "GBP-SONIA",  # The Bank of England and FRED.
}
_ECB_EXCHANGE_RATE_CODE = re.compile(r"EXR\.D\.([A-Z]{3})\.EUR\.SP00\.A")
_CODE_IN_BRACKETS = re.compile(r".*\((\w+(?:\.\w+){2,})\)", re.DOTALL)
_BANK_OF_ENGLAND_CODE_AFTER_TITLE = re.compile(r".*\s(IU[A-Z0-9]{5})", re.DOTALL)
_WHAT_IS_READ = (
    "The house reads SOFR, ESTR (EST.B.EU000A2X2A25.WT), SONIA (IUDSOIA), the Treasury's par yield curve and the "
    "ECB's euro reference rates. Any other figure needs the columns date, kind, name and value."
)

# Each in the order of preference, since the ECB heads two columns with a date.
_DATE_HEADINGS = ("date", "observation date", "effective date", "time period", "as of", "business date")
_CODE_HEADINGS = ("rate type", "benchmark name", "key", "series key", "series")
_PERCENT_HEADINGS = ("rate (%)", "rate (percent)")
_VALUE_HEADINGS = (*_PERCENT_HEADINGS, "obs value", "value")
_GAP_MARKS: tuple[Cell, ...] = (".", "..", "#N/A", "ND", "NaN", workbooks.NOT_AVAILABLE)
_PERCENT = Rate("percent", Decimal(99))
_DATE = Column("date", Day(), "", True, ("as of", "business date"))
_AMERICAN_DAY = Day(usual_order="mdy")

# The Treasury's par yields stand in for the dollar curve.
TREASURY_CURVE = "USD-SOFR"
_TREASURY_TENORS = (
    {"1.5 Month": "6W", "1.5 Mo": "6W"}
    | {f"{months} Mo": f"{months}M" for months in (1, 2, 3, 4, 6)}
    | {f"{years} Yr": f"{years}Y" for years in (1, 2, 3, 5, 7, 10, 20, 30)}
)
_SHORTEST_REAL_YIELD = "5Y"
_ANY_TENOR = re.compile(r"[0-9]+(?:w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)")
TREASURY = Layout(
    (replace(_DATE, type=_AMERICAN_DAY), *(Column(heading, _PERCENT, "") for heading in _TREASURY_TENORS)),
    gap_marks=_GAP_MARKS,
)

_ECB_CURRENCIES = (
    "USD JPY BGN CYP CZK DKK EEK GBP HUF LTL LVL MTL PLN ROL RON SEK SIT SKK CHF ISK NOK HRK RUB TRL TRY AUD BRL CAD "
    "CNY HKD IDR ILS INR KRW MXN MYR NZD PHP SGD THB ZAR"
)
ECB = Layout((_DATE, *(Column(code, Price(), "") for code in _ECB_CURRENCIES.split())), gap_marks=_GAP_MARKS)
# A euro has always bought several times this many, so a lower figure is an inverted rate, or no exchange rate at all.
_LEAST_PER_EURO = {"JPY": 20, "HUF": 50, "KRW": 200, "IDR": 1000, "INR": 10, "CZK": 5, "DKK": 2, "SEK": 2, "NOK": 2}

Reader = Callable[[bytes, Options], Reading[list[Quote]]]


@dataclass(frozen=True)
class PublishedFile:
    """A file that has been recognised: the sheet that holds its figures, and how to read them."""

    reader: Reader
    sheet: str

    def read(self, data: bytes, options: Options) -> Reading[list[Quote]]:
        return self.reader(data, replace(options, sheet=options.sheet or self.sheet))


def recognise(data: bytes, options: Options, *, own: Layout) -> PublishedFile | None:
    """Tell which publisher's file this is. Return None if it is meant for the layout `own`, or for none.

    Raise Unreadable for a file that is shaped as a publisher's, and holds something else.
    """
    readers: dict[str, Reader] = {}
    hidden_sheets = set()
    look_alikes: list[tuple[int, Unreadable]] = []
    for grid, number, cells in tables.top_rows(data, options):
        if options.sheet and grid.sheet and grid.sheet.casefold() != options.sheet.casefold():
            continue
        own_columns = headers.names_in(cells, own)
        if own_columns >= set(own.required) and not grid.is_hidden:
            return None
        if own_columns & {"kind", "tenor"}:
            continue  # No publisher has these, and a curve's point must never pass for a fixing.
        headings = [cell for cell in cells if isinstance(cell, str) and cell]
        if grid.sheet in readers or len(headings) < 2 or not _first_of(_DATE_HEADINGS, headings):
            continue
        try:
            readers[grid.sheet] = _reader_for(headings)
        except Unreadable as fault:
            if own_columns - {"date"}:
                continue  # It is a file of our own that lacks a column, and reading it as one will say which.
            fault.row = number
            look_alikes.append((len(headings), fault))
        if grid.is_hidden:
            hidden_sheets.add(grid.sheet)
    sheets = [sheet for sheet in readers if sheet not in hidden_sheets] or list(readers)
    if len(sheets) > 1:
        raise Unreadable(
            f"More than one sheet has market data: {words.listed(sheets, 'and')}. One upload reads one sheet.",
            question=Question("sheet", "Which sheet should be read?", {sheet: sheet for sheet in sheets}),
        )
    if sheets:
        return PublishedFile(readers[sheets[0]], sheets[0])
    if look_alikes:
        # The widest row is the header. A narrower one is a title, such as the date of the download.
        _, fault_of_widest = max(look_alikes, key=lambda each: each[0])
        raise fault_of_widest
    return None


def _first_of(wanted: tuple[str, ...], headings: list[str]) -> str:
    """Return the file's spelling of the first wanted heading that it has, or an empty string."""
    spellings = {squeezed(heading): heading for heading in headings}
    return next((spellings[squeezed(each)] for each in wanted if squeezed(each) in spellings), "")


def _reader_for(headings: list[str]) -> Reader:
    """Return the reader for a file with these headings, or raise Unreadable if it is no publisher's."""
    if _first_of(_CODE_HEADINGS, headings) and _first_of(_VALUE_HEADINGS, headings):
        return partial(_read_a_row_a_figure, headings)
    if any(series_of(heading) for heading in headings):
        return partial(_read_a_column_a_series, headings)
    if headers.names_in(list(headings), TREASURY) - {"date"}:
        _check_is_par_yield_curve(headings)
        return _read_treasury
    if headers.names_in(list(headings), ECB) - {"date"}:
        _check_is_against_the_euro(headings)
        return _read_euro_rates
    described = {squeezed(each) for each in (*_DATE_HEADINGS, *_CODE_HEADINGS)}
    others = [_shown(heading) for heading in headings if squeezed(heading) not in described]
    raise Unreadable(f"The file holds {words.listed(others, 'and', most=3) or 'no figures'}. {_WHAT_IS_READ}")


def _code_in(text: str) -> str:
    """Return the code of a series. The ECB and the Bank of England write its title first."""
    titled = _CODE_IN_BRACKETS.fullmatch(text) or _BANK_OF_ENGLAND_CODE_AFTER_TITLE.fullmatch(text)
    return titled[1] if titled else text


def _shown(text: str) -> str:
    return words.quoted(_code_in(text))


def series_of(text: str) -> Name | None:
    """Return the series that a publisher's code or heading stands for, if the house reads it."""
    code = _code_in(text)
    if found := _ECB_EXCHANGE_RATE_CODE.fullmatch(code.upper()):
        return market_data.FX, f"EUR/{found[1]}"
    for known, index in FIXING_CODES.items():
        if squeezed(known) == squeezed(code):
            return market_data.FIXING, index
    return None


def _date_column(headings: list[str], day: Day) -> Column:
    return Column("date", day, "", True, (_first_of(_DATE_HEADINGS, headings),))


def _read_a_row_a_figure(headings: list[str], data: bytes, options: Options) -> Reading[list[Quote]]:
    """Read a file whose rows each name their series: the New York Fed's, or one from the ECB's or the Bank's API."""
    is_new_york_fed = bool(_first_of(_PERCENT_HEADINGS, headings))
    code_heading = _first_of(_CODE_HEADINGS, headings)
    value_heading = _first_of(_VALUE_HEADINGS, headings)
    value_type = _PERCENT if is_new_york_fed else Price(money.LARGEST, is_signed=True)
    columns = (
        _date_column(headings, _AMERICAN_DAY if is_new_york_fed else Day()),
        Column(code_heading, Text(), "", is_required=True),
        Column(value_heading, value_type, "", is_always_headed=True),
    )
    passed_over: set[str] = set()

    def build(record: Record) -> list[Quote] | None:
        if not record.is_sound:
            return None
        series = series_of(record.values[code_heading])
        if series is None:
            passed_over.add(_shown(record.values[code_heading]))
            return []
        return _quotes(record, {value_heading: series})

    reading = tables.read(data, Layout(columns, tuple(headings), _GAP_MARKS, has_footnotes=True), options, build)
    others = words.listed(sorted(passed_over), "and", most=6)
    if passed_over and not any(reading.rows) and not reading.errors:
        reading.refuse(Unreadable(f"The file holds {others}. {_WHAT_IS_READ}"))
    elif passed_over:
        reading.warnings.append(Problem(None, code_heading, f"The rows of {others} were not read."))
    return reading


def _read_a_column_a_series(headings: list[str], data: bytes, options: Options) -> Reading[list[Quote]]:
    """Read a file whose headings name the series, as FRED, the ECB's data portal and the Bank of England write."""
    series_by_heading = {heading: series for heading in headings if (series := series_of(heading))}
    columns = (
        Column(heading, _PERCENT if kind == market_data.FIXING else Price(), "", is_always_headed=True)
        for heading, (kind, _) in series_by_heading.items()
    )
    layout = Layout((_date_column(headings, Day()), *columns), _DATE_HEADINGS, _GAP_MARKS, has_footnotes=True)
    reading = tables.read(data, layout, options, partial(_quotes, series_by_column=series_by_heading))
    days = sorted({quote.date for quotes in reading.rows for quote in quotes})
    if period := _period_of(days):
        message = f"The file has one figure a {period}, which is not a day's fixing. Download the daily series."
        reading.refuse(Unreadable(message))
    return reading


def _period_of(days: list[date]) -> str:
    """Name the period of a series that FRED has averaged, which keeps its daily heading. A daily one has none."""
    if len(days) > 1 and all(day.day == 1 for day in days):
        return "month, quarter or year"
    steps = {(later - earlier).days for earlier, later in pairwise(days)}
    return "week or fortnight" if len(days) > 2 and steps in ({7}, {14}) else ""


def _quotes(record: Record, series_by_column: dict[str, Name]) -> list[Quote] | None:
    """Make a quote of each figure in a row. An empty cell is a gap, and a whole row may be one."""
    if not record.is_sound:
        return None
    quotes = [
        Quote(record.row, record.values["date"], kind, name, {market_data.SPOT: record.values[column]})
        for column, (kind, name) in series_by_column.items()
        if column in record.values
    ]
    return [quote for quote in quotes if not _is_holiday_zero(quote)]


def _is_holiday_zero(quote: Quote) -> bool:
    """Tell whether this is the zero that a workbook's reader makes of a day with no fixing."""
    if quote.kind != market_data.FIXING or quote.points[market_data.SPOT]:
        return False
    index = indices.named(quote.name, "")
    return not calendars.is_open(quote.date, (index.fixing_calendar or index.calendar,))


def _check_is_par_yield_curve(headings: list[str]) -> None:
    known = {squeezed(heading): tenor for heading, tenor in _TREASURY_TENORS.items()}
    stated = {squeezed(heading): heading for heading in headings}
    strange = [words.quoted(stated[each]) for each in stated if _ANY_TENOR.fullmatch(each) and each not in known]
    if strange:
        raise Unreadable(
            f"This is not the Treasury's par yield curve, which has no {words.listed(strange, most=3)}. {_WHAT_IS_READ}"
        )
    shortest = min(market_data.days_in(known[each]) for each in stated if each in known)
    if shortest >= market_data.days_in(_SHORTEST_REAL_YIELD):
        raise Unreadable(
            "The file has no tenor under five years, as the Treasury's real yields have none. Those are "
            "inflation-linked, and are not the dollar curve. Download the Daily Treasury Par Yield Curve Rates."
        )


def _read_treasury(data: bytes, options: Options) -> Reading[list[Quote]]:
    def build(record: Record) -> list[Quote] | None:
        if not record.is_sound:
            return None
        day = record.values.pop("date")
        points = {_TREASURY_TENORS[heading]: rate for heading, rate in record.values.items()}
        return [Quote(record.row, day, market_data.CURVE, TREASURY_CURVE, points)] if points else []

    return tables.read(data, TREASURY, options, build)


def _check_is_against_the_euro(headings: list[str]) -> None:
    if _first_of(("EUR",), headings) or not _first_of(("USD",), headings):
        raise Unreadable(
            "These are not the ECB's euro reference rates, which have a column for USD and none for EUR. "
            "Rates against another currency need the columns date, kind, name and value."
        )


def _read_euro_rates(data: bytes, options: Options) -> Reading[list[Quote]]:
    pairs = {code: (market_data.FX, f"EUR/{code}") for code in _ECB_CURRENCIES.split()}

    def build(record: Record) -> list[Quote] | None:
        for code, least in _LEAST_PER_EURO.items():
            if record.values.get(code, least) < least:
                rate = money.plain(record.values[code])
                raise Unreadable(f"A euro does not buy {rate} {code}, so this is not the ECB's file.", column=code)
        return _quotes(record, pairs)

    return tables.read(data, ECB, options, build)
