"""The one writer of tables. Text never becomes a formula, and what it writes reads back unchanged."""

import csv
import io
import json
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import xlsxwriter

from portal.calendars import PARIS

Rows = Iterable[Mapping[str, Any]]

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
XLSX_ROWS = 1_048_575
_STARTS_LIKE_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")
_PIECE = 2**16


def json_value(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone(ZoneInfo(PARIS)).isoformat(timespec="seconds")
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def jsonable(value: object) -> Any:
    """With its decimals and dates as text, at any depth."""
    return json.loads(json.dumps(value, default=json_value))


def write(file_format: str, columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    return _xlsx(columns, rows) if file_format == "xlsx" else _csv(columns, rows)


def _csv(columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    for row in rows:
        writer.writerow([None if value is None else csv_cell(value) for value in map(row.get, columns)])
        if buffer.tell() > _PIECE:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def unguarded(cell: str) -> str:
    """The text that `csv_cell` was given."""
    return cell[1:] if cell.startswith("'") and _STARTS_LIKE_FORMULA.match(cell[1:]) else cell


def csv_cell(value: object) -> str:
    if isinstance(value, str):
        return f"'{value}" if _STARTS_LIKE_FORMULA.match(value) else value
    return json_value(value)


def _xlsx(columns: Sequence[str], rows: Rows) -> Iterator[bytes]:
    with tempfile.TemporaryFile() as file:
        with xlsxwriter.Workbook(file, {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
            sheet = book.add_worksheet()
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(columns) - 1, 20)
            sheet.write_row(0, 0, columns, book.add_format({"bold": True}))
            for number, row in enumerate(rows, start=1):
                if number > XLSX_ROWS:
                    raise ValueError("More rows than a sheet holds.")
                for position, column in enumerate(columns):
                    _xlsx_cell(sheet, number, position, row.get(column))
        file.seek(0)
        while piece := file.read(_PIECE):
            yield piece


def _xlsx_cell(sheet: Any, row: int, column: int, value: object) -> None:
    if value is None or value == "":
        return
    # A figure with more digits than a spreadsheet keeps goes as text.
    if isinstance(value, int | Decimal) and not isinstance(value, bool) and Decimal(f"{float(value):.15g}") == value:
        sheet.write_number(row, column, value)
    elif isinstance(value, date) and not isinstance(value, datetime):
        sheet.write_datetime(row, column, value)
    elif (text := json_value(value)).startswith("<r>"):
        # XlsxWriter would take this for its own rich-text markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
