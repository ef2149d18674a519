from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import Any

from clearing.cycles import files, proposals, proposing
from clearing.cycles.files import Row
from clearing.cycles.models import Cycle, Part
from portal import access, money
from portal.models import Upload, User
from portal.reading.results import Problem
from portal.roles import INSTRUCTORS, Role
from portal.uploads.kinds import Kind, Outcome


def apply(rows: list[Row], upload: Upload) -> Outcome:
    outcome = Outcome(["Row", "Action", "Contract or terms", "Notional"])
    try:
        cycle = proposing.take_file(rows, actor=upload.user, now=upload.received_at)
    except proposals.BadRow as fault:
        return Outcome([], "The file was refused.", errors=[Problem(fault.row, fault.field, fault.message)])
    for row in rows:
        outcome.add_line("entered", partial(_cells, row), cycle)
    tally = ", ".join(f"{count:,} to {action}" for action, count in Counter(row.action for row in rows).items())
    outcome.accepted = len(rows)
    outcome.summary = f"{tally}. {cycle} is then {cycle.status}. {cycle.reason}".strip()
    return outcome


def _cells(row: Row) -> list[str]:
    return [
        str(row.row),
        row.action,
        row.contract_id or row.compression_id,
        money.plain(row.notional) if row.notional else "",
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Nominations of a few of the user's contracts, for an open provider cycle."""
    open_parts = Part.objects.filter(
        cycle__status=Cycle.Status.OPEN, cycle__kind=Cycle.Kind.PROVIDER, account__member=user.member_id or 0
    )
    if part := access.visible(open_parts, user).order_by("pk").last():
        for contract in proposals.eligible([part.account_id], part.cycle.day).order_by("pk")[:10]:
            yield {"cycle": part.cycle_id, "action": "nominate", "contract_id": contract.contract_id}


CYCLE = Kind(
    name="cycle",
    title="Cycle file",
    about=(
        "Your nominations for a provider cycle, or your own part of a member cycle. "
        "From operations, a provider's proposal. The file stands or falls whole, and replaces your last."
    ),
    roles=(*INSTRUCTORS, Role.OPERATIONS),
    layout=files.LAYOUT,
    read=files.read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
