"""A report is kept as CSV, which its checksum is of. The other formats are made from that, the same each time."""

import csv
import io
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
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


def table(report: PublishedReport) -> tuple[list[str], Iterator[list[str]]]:
    """Its columns, and its rows as text."""
    rows = csv.reader(_lines(report))
    return next(rows), ([exports.unguarded(cell) for cell in row] for row in rows)


def is_figure(column: str, cell: str) -> bool:
    return not _NAMES.search(column) and bool(_NUMBER.fullmatch(cell))


def _typed(column: str, cell: str) -> Any:
    if not _NAMES.search(column) and _DATE.fullmatch(cell):
        return date.fromisoformat(cell)
    return Decimal(cell) if is_figure(column, cell) else cell


def write(report: PublishedReport, file_format: str) -> Iterator[bytes]:
    if file_format == "csv":
        return report.blob.stream()
    if file_format == "xlsx":
        columns, rows = table(report)
        return exports.write(
            "xlsx",
            columns,
            ({name: _typed(name, cell) for name, cell in zip(columns, row, strict=True)} for row in rows),
        )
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
    return {name: exports.json_value(value) for name, value in facts.items() if value is not None} | {
        "csv_sha256": report.blob.sha256
    }


def _xml(report: PublishedReport) -> Iterator[str]:
    columns, rows = table(report)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield f"<report {' '.join(f'{name}={quoteattr(text)}' for name, text in _heading(report).items())}>"
    for row in rows:
        cells = (f"<{name}>{escape(cell)}</{name}>" for name, cell in zip(columns, row, strict=True) if cell)
        yield f"<row>{''.join(cells)}</row>"
    yield "</report>"


def _text(report: PublishedReport) -> Iterator[str]:
    """It leaves out the columns that are empty throughout."""
    columns, rows = table(report)
    widths = [0] * len(columns)
    for row in rows:
        widths = list(map(max, widths, map(len, row)))
    shown = {at: max(width, len(columns[at])) for at, width in enumerate(widths) if width}
    yield from (f"{name}: {text}" for name, text in _heading(report).items())
    yield ""
    yield "  ".join(columns[at].ljust(width) for at, width in shown.items()).rstrip()
    for row in table(report)[1]:
        cells = ((" ".join(row[at].split()), columns[at], width) for at, width in shown.items())
        yield "  ".join(
            (cell.rjust if is_figure(column, cell) else cell.ljust)(width) for cell, column, width in cells
        ).rstrip()


def archive(reports: Iterable[PublishedReport]) -> IO[bytes]:
    """The CSVs, with their checksums as `sha256sum -c` reads them."""
    file, sums = tempfile.TemporaryFile(), []  # noqa: SIM115
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for each in reports:
            with packed.open(each.filename, "w", force_zip64=True) as inside:
                inside.writelines(each.blob.stream())
            sums.append(f"{each.blob.sha256}  {each.filename}\n")
        packed.writestr("SHA256SUMS", "".join(sums))
    file.seek(0)
    return file
