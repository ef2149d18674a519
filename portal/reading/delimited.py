"""Text files, split at a separator."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from portal.reading.cells import Broken, Grid, Row, tidy

SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t| ]*[\r\n]', re.IGNORECASE)
# Our exports put an apostrophe before text that a spreadsheet would run as a formula.
_GUARDED_TEXT = re.compile(r"'+[=+\-@]")
# The formula by which other systems keep a spreadsheet from dropping leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def grids(data: bytes, encoding: str) -> list[Grid]:
    stated = _SEPARATOR_LINE.match(data[:200].decode(encoding, "ignore"))
    separators = stated[1] if stated and stated[1] not in '"\r' else SEPARATORS
    return [Grid(partial(_rows, data, encoding, separator), separator=separator) for separator in separators]


def _rows(data: bytes, encoding: str, separator: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    # Strict, because a stray quotation mark would otherwise swallow the rows after it.
    reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=separator != " ")
    line = 1
    while True:
        try:
            texts = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            too_long = (
                f"A cell is longer than the limit of {csv.field_size_limit():,} characters, or its quotation mark"
            )
            cause = too_long if "limit" in str(error) else "A quotation mark here"
            yield line, [Broken(f'{cause} is not closed where its cell ends. Inside quotes, write " as "".')]
        else:
            yield line, [text if text.isalnum() else _unguarded(tidy(text)) for text in texts]
        line = reader.line_num + 1


def _unguarded(text: str) -> str:
    if text[:1] == "'" and _GUARDED_TEXT.match(text):
        return text[1:]
    if text[:1] == "=" and (formula := _TEXT_FORMULA.fullmatch(text)):
        return formula[1].strip()
    return "" if text == "\x1a" else text  # DOS's end-of-file mark.
