"""A report is kept as CSV, which its checksum is of. The other formats are made from that, the same each time."""

import csv
import io
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import IO, Any
from xml.sax.saxutils import escape, quoteattr

from portal import exports
from reports.models import PublishedReport

CONTENT_TYPES = exports.CONTENT_TYPES | {"xml": "application/xml", "txt": "text/plain; charset=utf-8"}
# What people and other systems name things by stays text, whatever it looks like.
_NAMES = re.compile("(trade_id|reference|desk|name|reason|narrative|uti|lei|compression_id|underlying|^id)$")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PIECE = 2**16


def _lines(report: PublishedReport) -> Iterator[str]:
    rest = b""
    for chunk in report.blob.stream():
        *whole, rest = (rest + chunk).split(b"\n")
        yield from (f"{line.decode()}\n" for line in whole)


def read_table(report: PublishedReport) -> tuple[list[str], Iterator[list[str]]]:
    """Return a report's columns, and its rows as text."""
    rows = csv.reader(_lines(report))
    return next(rows), ([exports.unguarded(cell) for cell in row] for row in rows)


@dataclass(frozen=True)
class Preview:
    """A report's first rows, for its page. Each heading and each cell comes with whether it is a figure."""

    columns: list[tuple[str, bool]]
    rows: list[list[tuple[str, bool]]]


def preview(report: PublishedReport, most_rows: int) -> Preview:
    """Return a report's first rows, without the columns that are empty in all of them."""
    columns, rows = read_table(report)
    first = list(islice(rows, most_rows))
    shown = [at for at in range(len(columns)) if not first or any(row[at] for row in first)]
    return preview_of(columns, first, shown)


def preview_of(columns: Sequence[str], rows: Sequence[Sequence[str]], shown: Sequence[int]) -> Preview:
    """Return the cells that these rows have in the places `shown`, with the thousands of each figure grouped."""
    return Preview(
        columns=[(columns[at], any(is_figure(columns[at], row[at]) for row in rows)) for at in shown],
        rows=[[_shown(columns[at], row[at]) for at in shown] for row in rows],
    )


def _shown(column: str, cell: str) -> tuple[str, bool]:
    if not is_figure(column, cell):
        return cell, False
    # A whole number may be an id or a year, which is not grouped.
    return (f"{Decimal(cell):,f}" if "." in cell else cell), True


def is_figure(column: str, cell: str) -> bool:
    """Return whether a cell is a number, and not a name that only looks like one."""
    return not _NAMES.search(column) and bool(_NUMBER.fullmatch(cell))


def _typed(column: str, cell: str) -> Any:
    if not _NAMES.search(column) and _DATE.fullmatch(cell):
        return date.fromisoformat(cell)
    return Decimal(cell) if is_figure(column, cell) else cell


def write(report: PublishedReport, file_format: str) -> Iterator[bytes]:
    """Return a report's bytes in this format, piece by piece."""
    if file_format == "csv":
        return report.blob.stream()
    if file_format == "xlsx":
        columns, rows = read_table(report)
        typed = ({name: _typed(name, cell) for name, cell in zip(columns, row, strict=True)} for row in rows)
        return exports.write("xlsx", columns, typed)
    return _in_pieces(_xml(report) if file_format == "xml" else _text(report))


def _in_pieces(lines: Iterable[str]) -> Iterator[bytes]:
    buffer = io.StringIO()
    for line in lines:
        buffer.write(_CONTROLS.sub(" ", line) + "\n")
        if buffer.tell() > _PIECE:
            yield buffer.getvalue().encode()
            buffer = io.StringIO()
    yield buffer.getvalue().encode()


def _heading(report: PublishedReport) -> dict[str, str]:
    facts = {name: getattr(report, name) for name in ("name", "member", "business_date", "as_of", "version", "rows")}
    heading = {name: exports.json_value(value) for name, value in facts.items() if value is not None}
    return heading | {"csv_sha256": report.blob.sha256}


def _xml(report: PublishedReport) -> Iterator[str]:
    columns, rows = read_table(report)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    attributes = " ".join(f"{name}={quoteattr(text)}" for name, text in _heading(report).items())
    yield f"<report {attributes}>"
    for row in rows:
        cells = (f"<{name}>{escape(cell)}</{name}>" for name, cell in zip(columns, row, strict=True) if cell)
        yield f"<row>{''.join(cells)}</row>"
    yield "</report>"


def _text(report: PublishedReport) -> Iterator[str]:
    """Yield the lines of a report as aligned text, without the columns that are empty throughout."""
    columns, rows = read_table(report)
    widths = [0] * len(columns)
    for row in rows:
        widths = list(map(max, widths, map(len, row)))
    shown = {at: max(width, len(columns[at])) for at, width in enumerate(widths) if width}
    yield from (f"{name}: {text}" for name, text in _heading(report).items())
    yield ""
    yield "  ".join(columns[at].ljust(width) for at, width in shown.items()).rstrip()
    _, rows = read_table(report)
    for row in rows:
        cells = []
        for at, width in shown.items():
            cell = " ".join(row[at].split())
            cells.append(cell.rjust(width) if is_figure(columns[at], cell) else cell.ljust(width))
        yield "  ".join(cells).rstrip()


def archive(reports: Iterable[PublishedReport]) -> IO[bytes]:
    """Return a zip of the reports' CSVs, with their checksums as `sha256sum -c` reads them."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    sums = []
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for each in reports:
            with packed.open(each.download_name, "w", force_zip64=True) as inside:
                inside.writelines(each.blob.stream())
            sums.append(f"{each.blob.sha256}  {each.download_name}\n")
        packed.writestr("SHA256SUMS", "".join(sums))
    file.seek(0)
    return file
