"""Turning cells into values. Each distinct cell is read once, in the light of its column and its file."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from portal import money, words
from portal.reading import dates, numbers
from portal.reading.cells import Broken, Cell
from portal.reading.columns import Amount, Day, Price, Rate, Text
from portal.reading.headers import Header, Heading
from portal.reading.numbers import Written
from portal.reading.options import UNITS, Options
from portal.reading.results import Problem, Question, Unreadable

T = TypeVar("T")
Values = dict[Cell, Any]  # Each cell's value, or the Unreadable that says why it has none.

MOST_DECIMALS = Decimal("1e-16")
_NOTHING = {"-", "n/a", "na", "null", "none"}


def read_columns(
    header: Header, cells: Mapping[str, Collection[Cell]], options: Options, warnings: list[Problem]
) -> dict[str, Values]:
    """Give every distinct cell of every column its value. A cell that means nothing is left out."""
    headings = header.headings
    parsed = {name: _parse(headings[name], cells[name]) for name in headings}
    day_columns = [name for name in headings if isinstance(headings[name].column.type, Day)]
    all_days = {cell: meanings for name in day_columns for cell, meanings in _sound(parsed[name]).items()}
    order = options.date_order or dates.shown_order(all_days.values()) or _usual_order(header, all_days)
    _warn_of_half_converted_dates(all_days, warnings)
    marks = {
        name: numbers.shown_mark(_sound(parsed[name]).values())
        for name, heading in headings.items()
        if isinstance(heading.column.type, Amount | Price | Rate)
    }
    for name, values in parsed.items():
        if name in day_columns:
            _update(values, partial(dates.settle, order=order))
        elif name in marks:
            fallback = options.decimal_mark
            if not (fallback or marks[name] or isinstance(headings[name].column.type, Amount)):
                fallback = _files_mark(header, set(marks.values()) - {""}, values)
            _read_numbers(headings[name], values, marks[name], fallback, options)
            _warn_of_mixed_units(headings[name], values, options, warnings)
    return parsed


def _usual_order(header: Header, days: Mapping[Cell, dict[str, date]]) -> str:
    """Return the publisher's order of day and month, unless the file shows that another locale has saved it since."""
    unclear = [str(cell) for cell, meanings in days.items() if len(set(meanings.values())) > 1]
    if header.grid.separator not in ("", ",") or not all("/" in text for text in unclear):
        return ""
    types = (heading.column.type for heading in header.headings.values())
    return next((each.usual_order for each in types if isinstance(each, Day)), "")


def _files_mark(header: Header, shown_elsewhere: set[str], cells: Collection[Cell]) -> str:
    """Rates and prices often have three decimals, so the rest of the file may speak for them. Never for amounts."""
    if shown_elsewhere:
        return shown_elsewhere.pop() if len(shown_elsewhere) == 1 else ""
    has_commas = any(isinstance(cell, str) and "," in cell for cell in cells)
    return "point" if header.grid.separator == "," and not has_commas else ""


def _parse(heading: Heading, cells: Collection[Cell]) -> Values:
    kind = heading.column.type
    parse = kind.read if isinstance(kind, Text) else dates.parse if isinstance(kind, Day) else numbers.parse
    # Free text may be anything. Among keywords, `none` has a meaning of its own.
    placeholders = _NOTHING if not isinstance(kind, Text) else set() if kind.clean is str else {"-", "n/a"}
    values: Values = {}
    for cell in cells:
        if isinstance(cell, Broken):
            values[cell] = Unreadable(cell.reason)
        elif cell != "" and not (isinstance(cell, str) and cell.lower() in placeholders):
            values[cell] = _attempt(parse, cell)
    return values


def _attempt(read: Callable[..., T], *arguments: Any) -> T | Unreadable:
    try:
        return read(*arguments)
    except Unreadable as fault:
        return fault.with_traceback(None)


def _sound(values: Values) -> Values:
    return {cell: value for cell, value in values.items() if not isinstance(value, Unreadable)}


def _update(values: Values, read: Callable[[Cell, Any], object]) -> None:
    for cell, value in values.items():
        if not isinstance(value, Unreadable):
            values[cell] = _attempt(read, cell, value)


def _warn_of_half_converted_dates(days: dict[Cell, dict[str, date]], warnings: list[Problem]) -> None:
    """A spreadsheet in the wrong locale converts the dates that it can, swapping them, and leaves the rest as text."""
    converted = [cell for cell in days if isinstance(cell, date)]
    left_as_text = any(len(meanings) == 1 for meanings in days.values())
    if converted and left_as_text and all(day.day <= 12 for day in converted):
        message = (
            "Some dates are text and others are date cells. The spreadsheet may have swapped day and month in "
            f"the date cells: check that {words.day(converted[0])} is right."
        )
        warnings.append(Problem(None, None, message))


def _read_numbers(heading: Heading, values: Values, shown: str, fallback: str, options: Options) -> None:
    kind = heading.column.type
    assert isinstance(kind, Amount | Price | Rate)
    written: dict[Cell, Written] = _sound(values)

    def settle(cell: Cell, each: Written) -> Decimal:
        if (each.unit and not isinstance(kind, Rate)) or (
            not isinstance(kind, Amount) and (each.currency or each.is_multiple)
        ):
            raise Unreadable(f"{_shown(cell, each)} is in a unit that {heading.column.name} does not take.")
        largest = money.LARGEST if isinstance(kind, Amount) else kind.largest
        if isinstance(kind, Rate) and (unit := each.unit or heading.unit):
            largest = numbers.convert(largest, kind.unit, unit)
        return numbers.settle(cell, each, shown=shown, fallback=fallback, largest=largest)

    _update(values, settle)
    if isinstance(kind, Rate):
        unitless = {cell: value for cell, value in _sound(values).items() if not written[cell].unit}
        # Beside cells that show their percent sign, a small bare figure may be a fraction that lost its format.
        is_mixed = kind.unit == "percent" and len(unitless) < len(_sound(values))
        stated = "" if is_mixed else heading.unit
        column_unit = stated or getattr(options, kind.unit_option) or _evident_unit(heading, kind, unitless)
        _update(values, lambda cell, value: _rate(cell, value, written[cell], column_unit, kind))
    else:
        _update(values, lambda cell, value: _size(cell, value, written[cell], kind))


def _evident_unit(heading: Heading, kind: Rate, figures: Values) -> str | Unreadable:
    size = max(map(abs, figures.values()), default=Decimal(0))
    low, high = kind.usual
    if not size or low <= size < high or (heading.unit and size >= high):
        return heading.unit or kind.unit
    choices = {unit: f"{money.plain(numbers.convert(size, unit, 'percent'))}% ({unit})" for unit in UNITS}
    return Unreadable(
        f"The unit of {money.plain(size)} under {words.quoted(heading.text)} is unclear: it could be percent, "
        "a fraction "
        f"or basis points. Head the column {heading.column.name}, and write all of it one way.",
        question=Question(
            kind.unit_option, f"What is {money.plain(size)} under {words.quoted(heading.text)}?", choices
        ),
    )


def _warn_of_mixed_units(heading: Heading, values: Values, options: Options, warnings: list[Problem]) -> None:
    kind = heading.column.type
    if not isinstance(kind, Rate) or heading.unit or getattr(options, kind.unit_option):
        return
    small = (cell for cell, value in _sound(values).items() if 0 < abs(value) < kind.usual[0])
    if cell := next((cell for cell in small if not numbers.parse(cell).unit), None):
        message = (
            f"{_shown(cell, numbers.parse(cell))} was read in {kind.unit}, like the rest of its column, "
            "not as a fraction."
        )
        warnings.append(Problem(None, heading.column.name, message))


def _rate(cell: Cell, value: Decimal, written: Written, column_unit: str | Unreadable, kind: Rate) -> Decimal:
    unit = written.unit or column_unit
    if isinstance(unit, Unreadable):
        raise unit
    rate = numbers.convert(value, unit, kind.unit)
    if abs(rate) > kind.largest:
        raise Unreadable(f"{_shown(cell, written)} is beyond the limit of {kind.largest} {kind.unit}. Check its unit.")
    return rate.quantize(MOST_DECIMALS)


def _size(cell: Cell, value: Decimal, written: Written, kind: Amount | Price) -> Decimal:
    largest = money.LARGEST if isinstance(kind, Amount) else kind.largest
    if abs(value) >= largest:
        raise Unreadable(f"{_shown(cell, written)} is too large: it must be under {largest:,}.")
    if isinstance(kind, Price):
        value = value.quantize(MOST_DECIMALS)
    if value <= 0 and not kind.is_signed:
        raise Unreadable(f"{_shown(cell, written)} must be above zero.")
    return value


def _shown(cell: Cell, written: Written) -> str:
    if isinstance(cell, str):
        return words.quoted(cell)
    return words.quoted(money.plain(written.meanings["point"]) + ("%" if written.unit else ""))
