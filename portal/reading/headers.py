"""Finding the header: which sheet or separator, which row, and what each heading means."""

import difflib
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from portal import words
from portal.reading import limits
from portal.reading.cells import Cell, Grid
from portal.reading.columns import Column, Layout, Rate, Text, squeezed
from portal.reading.results import Problem, Question, Unreadable

_UNIT_WORDS = {"pct": "percent", "percent": "percent", "bp": "bp", "bps": "bp", "decimal": "fraction"}


@dataclass(frozen=True)
class Heading:
    """A column as one file has it."""

    column: Column
    position: int
    text: str
    unit: str  # The unit that the heading states, if any.


@dataclass
class Header:
    grid: Grid
    row: int
    cells: list[Cell]
    headings: dict[str, Heading] = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)


@lru_cache(maxsize=256)
def _meanings(layout: Layout) -> dict[str, tuple[Column, str]]:
    known = {}
    for column in layout.columns:
        own_unit = ""
        if isinstance(column.type, Rate):
            own_unit = column.type.unit
            for bare in map(squeezed, column.type.unitless_headings):
                known[bare] = (column, "")
                for word, unit in _UNIT_WORDS.items():
                    known[bare + word] = known[f"{bare}in{word}"] = (column, unit)
        known |= {squeezed(name): (column, own_unit) for name in (*column.synonyms, column.name)}
    return known


def _recognised(cells: list[Cell], layout: Layout) -> list[Heading]:
    known = _meanings(layout)
    texts = [(position, cell) for position, cell in enumerate(cells[: limits.COLUMNS]) if isinstance(cell, str)]
    return [
        Heading(found[0], position, text, found[1]) for position, text in texts if (found := known.get(squeezed(text)))
    ]


def names_in(cells: list[Cell], layout: Layout) -> set[str]:
    """Return the layout's columns that this row has a heading for."""
    return {heading.column.name for heading in _recognised(cells, layout)}


def find(grids: list[Grid], layout: Layout, sheet: str) -> Header:
    if sheet and any(grid.sheet for grid in grids):
        names = [grid.sheet for grid in grids]
        grids = [grid for grid in grids if grid.sheet.casefold() == sheet.casefold()]
        if not grids:
            raise Unreadable(f"The workbook has no sheet {words.quoted(sheet)}. It has {words.listed(names, 'and')}.")
    candidates = [header for grid in grids if (header := _likeliest_row(grid, layout))]
    if not candidates:
        raise Unreadable(
            f"No header was found in the first {limits.ROWS_ABOVE_HEADER} rows. "
            f"This kind of file needs the columns {words.listed(layout.headed, 'and')}."
        )
    # A hidden sheet is usually an old copy.
    candidates = [header for header in candidates if not header.grid.is_hidden] or candidates
    complete = [header for header in candidates if set(layout.headed) <= set(header.headings)]
    sheets = [header for header in complete if header.grid.sheet]
    if len(sheets) > 1:
        choices = {header.grid.sheet: header.grid.sheet for header in sheets}
        raise Unreadable(
            f"More than one sheet has these columns: {words.listed(choices, 'and')}. One upload reads one sheet.",
            question=Question("sheet", "Which sheet should be read?", choices),
        )
    chosen = max(complete or candidates, key=lambda header: len(header.headings))
    _check(chosen, layout)
    for other in candidates:
        if other is not chosen and other.grid.sheet and 2 * len(other.headings) > len(layout.headed):
            message = f"The sheet {words.quoted(other.grid.sheet)} has some of these columns, and was not read."
            chosen.warnings.append(Problem(None, None, message))
    return chosen


def most_recognised(grids: list[Grid], layout: Layout) -> int:
    return max((len(header.headings) for grid in grids if (header := _likeliest_row(grid, layout))), default=0)


def _likeliest_row(grid: Grid, layout: Layout) -> Header | None:
    best: Header | None = None
    for number, cells in islice(grid.rows(), limits.ROWS_ABOVE_HEADER):
        headings = {heading.column.name: heading for heading in _recognised(cells, layout)}
        if set(layout.headed) <= set(headings):
            return Header(grid, number, cells, headings)
        if len(headings) > (len(best.headings) if best else 0):
            best = Header(grid, number, cells, headings)
    return best


def _check(header: Header, layout: Layout) -> None:
    recognised = _recognised(header.cells, layout)
    for name in header.headings:
        rivals = [heading for heading in recognised if heading.column.name == name]
        exact = [heading for heading in rivals if squeezed(heading.text) == squeezed(name)]
        if len(rivals) > 1 and (len(exact) != 1 or not isinstance(rivals[0].column.type, Text)):
            texts = words.listed((words.quoted(heading.text) for heading in rivals), "and")
            raise Unreadable(f"The headings {texts} all mean {name}. Keep one.", row=header.row, column=name)
        header.headings[name] = (exact or rivals)[0]
    used = {heading.position for heading in header.headings.values()}
    ignored = {squeezed(name) for name in layout.ignored}
    unknown = [
        str(cell)
        for position, cell in enumerate(header.cells[: limits.COLUMNS])
        if cell != "" and position not in used and squeezed(str(cell)) not in ignored
    ]
    nearest = {text: _nearest(text, layout) for text in unknown}
    if missing := [name for name in layout.headed if name not in header.headings]:
        hints = [f" Is {words.quoted(text)} meant to be {name}?" for text, name in nearest.items() if name in missing]
        message = f"The header lacks {words.listed(missing, 'and')}, which this kind of file needs.{''.join(hints)}"
        raise Unreadable(message, row=header.row, column=missing[0])
    for text, near in nearest.items():
        hint = f" The nearest known name is {near}." if near else ""
        shown = words.quoted(text)
        header.warnings.append(Problem(header.row, shown[1:-1], f"The column {shown} was not read.{hint}"))


def _nearest(text: str, layout: Layout) -> str:
    known = _meanings(layout)
    with suppress(IndexError):
        return known[difflib.get_close_matches(squeezed(text)[:100], known, n=1)[0]][0].name
    return ""
