"""The manual's tables of columns and limits, drawn from the definitions that the reader uses."""

from collections.abc import Iterator

from portal.reading import limits
from portal.reading.columns import Column, Rate
from portal.uploads import kinds

LIMITS = {
    "File, or one message in a zip": limits.megabytes(limits.FILE_BYTES),
    "Workbook or zip, unzipped": limits.megabytes(limits.UNZIPPED_BYTES),
    "Files in a zip": f"{limits.ZIP_MEMBERS:,}",
    "Rows": f"{limits.ROWS:,}",
    "Rows above the header": f"{limits.ROWS_ABOVE_HEADER - 1:,}",
    "Columns": f"{limits.COLUMNS:,}",
    "XML depth": f"{limits.XML_DEPTH:,}",
}


def reference() -> str:
    return "\n".join(_lines())


def _lines() -> Iterator[str]:
    yield from ("## Limits", "", "| What | At most |", "|---|---|")
    yield from (f"| {what} | {most} |" for what, most in LIMITS.items())
    yield from ("", "## Columns", "", "Those in bold are needed on every row. `novate columns` prints these tables.")
    first_with: dict[int, str] = {}
    for kind in kinds.every():
        yield from ("", f"### `{kind.name}`", "")
        if (first := first_with.setdefault(id(kind.layout), kind.name)) != kind.name:
            yield f"{kind.about} It has the columns of [`{first}`](#{first})."
            continue
        yield from ("| Column | Meaning | Also read as |", "|---|---|---|", *map(_row, kind.layout.columns))


def _row(column: Column) -> str:
    name = f"**`{column.name}`**" if column.is_required else f"`{column.name}`"
    others = [*(column.type.unitless_headings if isinstance(column.type, Rate) else ()), *column.synonyms]
    return f"| {name} | {column.about} | {', '.join(others[:6])} |"
