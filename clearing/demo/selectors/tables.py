"""Writing the demo's rows as the files that its users would send."""

from collections.abc import Iterable

from portal import exports
from portal.uploads import kinds


def as_csv(kind: str, rows: exports.Rows) -> Iterable[bytes]:
    """Return rows as a CSV file of this kind, with its template's columns and any others that a row has."""
    listed = list(rows)
    layout = kinds.named(kind).layout
    columns = [name for name in layout.names if name in layout.template or any(name in row for row in listed)]
    return exports.write("csv", columns, listed)
