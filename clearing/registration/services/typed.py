"""A trade that is typed in a form. It becomes a file of one row, which is read, previewed and confirmed."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from clearing.trades.files import reading
from portal import exports
from portal.models import Upload, User
from portal.reading.options import Options
from portal.reading.results import Problem
from portal.uploads import services as uploads

DECIMAL_MARK = "point"


def problems(row: Mapping[str, Any]) -> list[Problem]:
    """Return whatever keeps the row from being read as a trade."""
    return reading.read_table(_file(row), Options(decimal_mark=DECIMAL_MARK)).errors


def preview(*, row: Mapping[str, Any], typed: Mapping[str, str], actor: User, now: datetime) -> Upload:
    """Start the trade's preview. Nothing is booked until the actor confirms that."""
    return uploads.submit(
        kind="trades",
        filename=f"Trade {row['trade_id']}.csv",
        content=[_file(row)],
        options={"decimal_mark": DECIMAL_MARK, "typed": dict(typed)},
        dry_run=True,
        actor=actor,
        now=now,
    )


def _file(row: Mapping[str, Any]) -> bytes:
    return b"".join(exports.write("csv", list(row), [row]))
