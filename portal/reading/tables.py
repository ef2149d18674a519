"""Reading a table, whatever wrote it, into typed records."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import TypeVar

from portal import words
from portal.reading import archives, delimited, encodings, headers, limits, numbers, values, workbooks, xml
from portal.reading.cells import Broken, Cell, Grid, Numeric
from portal.reading.columns import Amount, Layout, Price, Rate
from portal.reading.headers import Header, Heading
from portal.reading.options import Options
from portal.reading.results import Cause, Problem, Reading, Record, Unreadable

T = TypeVar("T")

_TOTAL = r"(?:grand |sub[- ]?)?(?:totals?|totaux|totale|sum|summe|gesamt(?:summe)?|somme)"
_IS_TOTAL = re.compile(rf"{_TOTAL}\W*", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"{_TOTAL}(?:[ :(].*)?|.* {_TOTAL}:?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?:foot)?notes?\b|sources?:|\[\w\]", re.IGNORECASE)


def check_size(data: bytes) -> None:
    if len(data) > limits.FILE_BYTES:
        raise Unreadable(f"The file is larger than the limit of {limits.megabytes(limits.FILE_BYTES)}. Split it.")
    if not data or data.isspace():
        raise Unreadable("The file is empty.")


NO_ROWS = "The file has a header, and no rows under it."


def read(data: bytes, layout: Layout, options: Options, build: Callable[[Record], T | None]) -> Reading[T]:
    """Read `data`, and have `build` make a row of each record or note what is wrong with it."""
    reading: Reading[T] = Reading()
    try:
        check_size(data)
        header = headers.find(_grids(data, options, reading), layout, options.sheet)
        reading.warnings += header.warnings
        for record in _records(header, layout, options, reading):
            reading.take(record, build)
    except Unreadable as fault:
        reading.refuse(fault)
    if not reading.rows and not reading.errors:
        reading.refuse(Unreadable(NO_ROWS, cause=Cause.NO_ROWS))
    reading.errors.sort(key=lambda problem: problem.row or 0)
    return reading


def likeliest_layout(data: bytes, layouts: Sequence[Layout], options: Options) -> Layout:
    """The layout with the most columns in the file's header. If none fits, the first, whose reading will say why."""

    def columns_found(layout: Layout) -> int:
        try:
            check_size(data)
            return headers.most_recognised(_grids(data, options, Reading()), layout)
        except Unreadable:
            return 0

    return max(layouts, key=columns_found)


def top_rows(data: bytes, options: Options) -> Iterator[tuple[Grid, int, list[Cell]]]:
    """Yield each row that could be the file's header, with its sheet or separator and its number."""
    check_size(data)
    for grid in _grids(data, options, Reading()):
        for number, cells in islice(grid.rows(), limits.ROWS_ABOVE_HEADER):
            yield grid, number, cells[: limits.COLUMNS]


def _grids(data: bytes, options: Options, reading: Reading[T]) -> list[Grid]:
    if archives.is_zip(data):
        return workbooks.xlsx_grids(data)
    if data.startswith(workbooks.XLS_MARK):
        return workbooks.xls_grids(data)
    if data.startswith(b"%PDF") or xml.is_xml(data):
        raise Unreadable("This is a PDF, a web page or XML, whatever its name says. Save the table as CSV or XLSX.")
    encoding, warnings = encodings.detect(data, options.encoding)
    reading.warnings += warnings
    return delimited.grids(data, encoding)


def _records(header: Header, layout: Layout, options: Options, reading: Reading[T]) -> Iterator[Record]:
    names = list(header.headings)
    # Rows share one object for each distinct cell, which keeps a big file small.
    distinct: list[dict[Cell, Cell]] = [{} for _ in names]
    rows = [
        (number, tuple(map(dict.setdefault, distinct, cells, cells)))
        for number, cells in _data_rows(header, layout, reading)
    ]
    columns = values.read_columns(header, dict(zip(names, distinct, strict=True)), options, reading.warnings)
    amounts = [
        (index, name, kind.currency_column)
        for index, name in enumerate(names)
        if isinstance(kind := header.headings[name].column.type, Amount) and kind.currency_column
    ]
    required = layout.required
    asked = set()
    for number, cells in rows:
        record = Record(number)
        for name, cell in zip(names, cells, strict=True):
            value = columns[name].get(cell)
            if not isinstance(value, Unreadable):
                if value is not None:
                    record.values[name] = value
            elif value.question is None:
                record.fail(name, value.message)
            else:
                # A question is put once a column, not once a row.
                record.unread.add(name)
                if name not in asked:
                    asked.add(name)
                    value.row = number
                    value.column = name
                    reading.refuse(value)
        for index, name, currency_column in amounts:
            _check_currency(record, cells[index], header.headings[name], currency_column)
        record.need(*required)
        yield record


def _data_rows(header: Header, layout: Layout, reading: Reading[T]) -> Iterator[tuple[int, list[Cell]]]:
    """The rows under the header that hold data, cut down to the known columns."""
    headings = list(header.headings.values())
    width = len(header.cells)
    unnamed = [position for position, cell in enumerate(header.cells) if cell == ""]
    # A last unnamed column is only the header's trailing separator.
    while unnamed and unnamed[-1] == width - 1:
        width = unnamed.pop()
    required = [header.headings[name].position for name in layout.required]
    figures = {heading.position for heading in headings if isinstance(heading.column.type, Amount | Price | Rate)}
    amounts = [heading.position for heading in headings if isinstance(heading.column.type, Amount)]
    for number, cells in header.grid.rows():
        if number > limits.ROWS:
            raise Unreadable(f"The file has more rows than the limit of {limits.ROWS:,}. Split it.", row=number)
        if any(cells[limits.COLUMNS :]):
            raise Unreadable(f"The file has more columns than the limit of {limits.COLUMNS}.", row=number)
        if number <= header.row or not any(cells) or cells[:width] == header.cells[:width]:
            continue
        if layout.has_footnotes and _FOOTNOTE.match(str(cells[0])) and not any(cells[1:]):
            continue
        is_split = header.grid.separator == "," and _has_split_amount(cells, amounts, len(header.cells))
        cells += [""] * (width - len(cells))
        if layout.gap_marks:
            cells = ["" if cell in layout.gap_marks else cell for cell in cells]
        if isinstance(cells[0], Broken) and header.grid.separator:
            reading.errors.append(Problem(number, None, cells[0].reason))
        elif _is_totals(cells, required, figures):
            reading.warnings.append(Problem(number, None, "This is a totals row, and was left out."))
        elif any(map(_is_total_label, (next(filter(None, cells)), *[cells[at] for at in required]))):
            message = "This row is labelled as a total, and yet is filled in like the others. Remove or rename it."
            reading.errors.append(Problem(number, None, message))
        elif any(cells[width:]) or is_split:
            separator = header.grid.separator
            cause = f" A value that holds {separator!r} needs quotation marks." if separator else ""
            reading.errors.append(Problem(number, None, f"This row has more cells than the header allows for.{cause}"))
        else:
            if stray := next((position for position in unnamed if cells[position] != ""), None):
                unnamed.remove(stray)
                reading.warnings.append(Problem(number, None, f"Column {stray + 1} has no heading, and was not read."))
            yield number, [cells[heading.position] for heading in headings]


@lru_cache(maxsize=1024)
def _is_total_label(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_IS_TOTAL.fullmatch(cell))


def _has_split_amount(cells: list[Cell], amounts: list[int], width: int) -> bool:
    """Whether an unquoted 500,000 seems to have spilled into the next column."""
    thousands = "[0-9]{3}" if len(cells) > width else "000"
    pairs = (cells[at : at + 2] for at in amounts if at < len(cells) and len(str(cells[at])) <= 3)
    return any(re.fullmatch(rf"[0-9]{{1,3}},{thousands}(\.[0-9]+)?", ",".join(map(str, pair))) for pair in pairs)


def _is_totals(cells: list[Cell], required: list[int], figures: set[int]) -> bool:
    """A row that lacks what a real one needs, and has either a total's label or nothing but figures."""
    is_filled = all(map(cells.__getitem__, required))
    if is_filled and len(cells) - cells.count("") > 2:
        return False
    labels = [cell for position, cell in enumerate(cells) if cell != "" and position not in figures]
    if not labels:
        return all(not isinstance(cell, str) or re.search("[0-9]", cell) for cell in cells if cell != "")
    is_sparse = sum(isinstance(label, str) and not label.isdigit() for label in labels) <= 2
    pattern = _MENTIONS_TOTAL if is_sparse else _IS_TOTAL
    first = next((label for label in labels if not isinstance(label, Numeric)), "")
    return bool(pattern.fullmatch(str(first))) and (not is_filled or str(labels[-1]).isdigit())


def _check_currency(record: Record, cell: Cell, heading: Heading, currency_column: str) -> None:
    currency = record.values.get(currency_column)
    name = heading.column.name
    for text in (cell, heading.text):
        if (
            currency
            and name in record.values
            and isinstance(text, str)
            and not text.isdigit()
            and not numbers.is_in(text, currency)
        ):
            record.fail(name, f"{words.quoted(text)} is in another currency than the row's {currency}.")
