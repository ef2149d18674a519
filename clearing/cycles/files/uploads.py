"""The `cycle` kind of upload: what its page says of a file, and its sample."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import Any

from clearing.cycles.files.layout import LAYOUT, CycleRow, read
from clearing.cycles.selectors import parts
from clearing.cycles.selectors.file_rows import BadRow
from clearing.cycles.services import proposals
from portal import money
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.roles import INSTRUCTORS, Role
from portal.uploads.kinds import Kind, Outcome


def apply(rows: list[CycleRow], upload: Upload) -> Outcome:
    """Hand the rows to their cycle, and return a line for each, or the one fault that refused the file."""
    outcome = Outcome(["Row", "Action", "Contract or terms", "Notional"])
    try:
        cycle = proposals.take_file(rows, actor=upload.user, now=upload.received_at)
    except BadRow as fault:
        return Outcome([], "The file was refused.", errors=[Problem(fault.row, fault.field, fault.message)])
    for row in rows:
        outcome.add_line("entered", partial(_cells, row), cycle)
    tally = ", ".join(f"{count:,} to {action}" for action, count in Counter(row.action for row in rows).items())
    outcome.accepted = len(rows)
    outcome.summary = f"{tally}. {cycle} is then {cycle.status}. {cycle.reason}".strip()
    return outcome


def _cells(row: CycleRow) -> list[str]:
    return [
        str(row.row),
        row.action,
        row.contract_id or row.compression_id,
        money.plain(row.notional) if row.notional else "",
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield nominations of a few of the user's contracts, for an open provider cycle."""
    if part := parts.newest_part_open_to_nominations(user):
        for contract in parts.eligible_contracts([part.account_id], part.cycle.day).order_by("pk")[:10]:
            yield {"cycle": part.cycle_id, "action": "nominate", "contract_id": contract.contract_id}


CYCLE = Kind(
    name="cycle",
    title="Cycle file",
    about=(
        "Your nominations for a provider cycle, or your own part of a member cycle. "
        "From operations, a provider's proposal. The file stands or falls whole, and replaces your last."
    ),
    roles=(*INSTRUCTORS, Role.OPERATIONS),
    layout=LAYOUT,
    read=read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
