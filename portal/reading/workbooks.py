"""Excel workbooks, new and old. A cell means what it shows."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache, partial
from itertools import repeat
from typing import Any

import openpyxl
import xlrd
from openpyxl.utils import column_index_from_string

from portal.reading import archives
from portal.reading.cells import Broken, Cell, Grid, Numeric, Row, tidy
from portal.reading.results import Unreadable

XLS_MARK = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]+):[A-Z]+([0-9]+)"')
Merge = tuple[int, int, int]  # The first row, the last row, and the position of the first column.
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_NO_STORED_VALUE = Broken("This formula has no stored value. Open the workbook, let it calculate, and save it.")


def xlsx_grids(data: bytes) -> list[Grid]:
    archive = archives.open_zip(data)
    if "xl/workbook.xml" not in archive.namelist():
        raise Unreadable("This zip file is not an XLSX workbook. Save the table as XLSX or CSV, and send that itself.")
    with archives.damage_reported("workbook"), warnings.catch_warnings(action="ignore"):
        found = _scan(archive)
        values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        # Only this second view tells a formula that was never calculated from an empty cell.
        formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False) if found.has_formulas else None
        )
        return [
            Grid(
                partial(_xlsx_rows, sheet, formulas[sheet.title] if formulas else None, found),
                sheet=sheet.title,
                is_hidden=sheet.sheet_state != "visible",
            )
            for sheet in values.worksheets
        ]


@dataclass
class _Scan:
    """What openpyxl's streaming mode does not tell."""

    has_formulas: bool = False
    # A program that cannot calculate stores 0 for each formula, and asks Excel to do it on opening.
    is_uncalculated: bool = False
    merges: defaultdict[str, set[Merge]] = field(default_factory=lambda: defaultdict(set))


def _scan(archive: zipfile.ZipFile) -> _Scan:
    found = _Scan()
    for name in archive.namelist():
        if not name.endswith((".xml", ".rels")):
            continue
        with archive.open(name) as part:
            tail = b""
            while chunk := part.read(2**20):
                window = tail + chunk
                tail = chunk[-60:]
                if b"<!ENTITY" in window:
                    raise Unreadable("The workbook declares XML entities, which are not accepted. Save it again.")
                found.is_uncalculated |= name == "xl/workbook.xml" and b'fullCalcOnLoad="1"' in window
                found.has_formulas |= "worksheets/" in name and bool(_FORMULA.search(window))
                for letters, top, bottom in _MERGE.findall(window):
                    found.merges[name].add((int(top), int(bottom), column_index_from_string(letters.decode()) - 1))
    return found


def _xlsx_rows(sheet: Any, formula_sheet: Any, found: _Scan) -> Iterator[Row]:
    def rows() -> Iterator[Row]:
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        if formula_sheet:
            formula_sheet.reset_dimensions()
        formula_rows = formula_sheet.iter_rows() if formula_sheet else repeat(())
        placeholders = (None, 0) if found.is_uncalculated else (None,)
        for number, (row, formulas) in enumerate(zip(sheet.iter_rows(), formula_rows, strict=False), start=1):
            cells = [_xlsx_cell(cell) for cell in row]
            for index, formula in enumerate(formulas):
                if formula.data_type == "f" and row[index].value in placeholders and row[index].data_type != "str":
                    cells[index] = _NO_STORED_VALUE
            yield number, cells

    with archives.damage_reported("workbook"):
        yield from _filled_down(rows(), found.merges[sheet._worksheet_path])


def _filled_down(rows: Iterable[Row], merges: Iterable[Merge]) -> Iterator[Row]:
    """A cell merged over several rows stands for each of them."""
    starting = defaultdict(list)
    for top, bottom, column in merges:
        starting[top].append((bottom, column))
    carried: dict[int, tuple[int, Cell]] = {}
    for number, cells in rows:
        carried = {column: held for column, held in carried.items() if held[0] >= number}
        for column, (_, cell) in carried.items() if any(cells) else ():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
        carried |= {
            column: (bottom, cells[column]) for bottom, column in starting.get(number, ()) if column < len(cells)
        }
        yield number, cells


def _xlsx_cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return _error(value)
    if isinstance(value, str):
        return tidy(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), value) if "_x" in value else value)
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _numeric(value, cell.number_format)
    return str(value)


def xls_grids(data: bytes) -> list[Grid]:
    with archives.damage_reported("workbook"):
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    return [Grid(partial(_xls_rows, sheet), sheet.name, bool(sheet.visibility)) for sheet in book.sheets()]


def _xls_rows(sheet: Any) -> Iterator[Row]:
    with archives.damage_reported("workbook"):
        rows = ((index + 1, [_xls_cell(cell, sheet.book) for cell in sheet.row(index)]) for index in range(sheet.nrows))
        yield from _filled_down(rows, [(top + 1, bottom, column) for top, bottom, column, _ in sheet.merged_cells])


def _xls_cell(cell: Any, book: Any) -> Cell:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return _error(xlrd.error_text_from_code.get(cell.value, "an error"))
        case xlrd.XL_CELL_DATE if 0 < cell.value < 2_900_000:
            day: date = xlrd.xldate_as_datetime(cell.value, book.datemode).date()
            return day
        case xlrd.XL_CELL_NUMBER | xlrd.XL_CELL_DATE:
            return _numeric(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)
        case xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
    return tidy(cell.value)


def _error(shown: str) -> Broken:
    return Broken(f"The cell shows the spreadsheet error {shown}. Mend its formula, or type the value.")


NOT_AVAILABLE = _error("#N/A")


@lru_cache(maxsize=4096)
def _numeric(value: float, number_format: str | None) -> Cell:
    # A spreadsheet shows 15 digits, and the rest is binary noise.
    number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
    if not number.is_finite():
        return _error("#NUM!")
    shape = (number_format or "").split(";")[0]
    # A quoted or escaped percent sign is only a label: the cell holds the figure that it shows.
    is_percent = "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", shape)
    if not is_percent and re.search(r'"\s*%\s*"|\\%', shape):
        return Numeric(number / 100, is_percent=True)
    # So is a unit, unless commas before it scale the figure down to that unit.
    if unit := re.search(r'[0#](?:\\? )?" ?(k|m|mm|mn|bn|bps?)"$', shape, re.IGNORECASE):
        return f"{number:f}e0 {unit[1]}"
    return Numeric(number, is_percent, len(shape) if re.fullmatch("0+", shape) else 0)
