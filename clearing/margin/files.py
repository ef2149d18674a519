"""The trades file that stands for trades typed into a what-if."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any


def as_file(rows: Iterable[Mapping[str, Any]]) -> bytes:
    """Return typed trades as a CSV file, to be read as uploaded ones are. The first trade is row 2."""
    listed = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in listed for name in row)))
    writer.writeheader()
    writer.writerows(listed)
    return text.getvalue().encode()
