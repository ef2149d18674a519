"""The `compression` kind of upload: what its page says of an order, and its sample."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.compression.files.orders import LAYOUT, OrderRow, read
from clearing.compression.models import Run
from clearing.compression.rules import netting
from clearing.compression.rules.netting import Step
from clearing.compression.selectors import paths
from clearing.compression.selectors.orders import sample_groups
from clearing.compression.selectors.steps import REQUESTERS
from clearing.compression.services import orders
from clearing.compression.services.orders import GroupRequest
from clearing.fees import selectors as fees
from portal import money, words
from portal.models import Account, Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome

SAMPLE_GROUPS = 10

# A group that was not refused: its account, its run and its step.
_Accepted = tuple[Account, Run, Step]


def apply(rows: list[OrderRow], upload: Upload) -> Outcome:
    """Submit the rows as an order, and return a line for each group."""
    outcome = Outcome(["Group", "Account", "On", "Contracts", "Gross notional", "Result", "Runs"])
    accepted: list[_Accepted] = []
    for request in orders.submit(rows, actor=upload.user, now=upload.received_at, upload=upload):
        run = request.run
        if request.refusal or run is None or request.step is None:
            message = f"Group {request.name}: {request.refusal}"
            outcome.errors.append(Problem(request.fault_row, request.fault_column, message))
            outcome.add_line("refused", partial(_refused_cells, request), run)
        else:
            accepted.append((request.contracts[0].account, run, request.step))
            status = "compressed" if run.status == Run.Status.DONE else "scheduled"
            outcome.add_line(status, partial(_accepted_cells, request, run, request.step), run)
    outcome.accepted = len(accepted)
    outcome.summary = " ".join(_summary(accepted, refused=len(outcome.errors)))
    return outcome


def _summary(accepted: Sequence[_Accepted], refused: int) -> Iterator[str]:
    """Yield the sentences that sum up an order."""
    ended = sum(step.ended for _, _, step in accepted)
    created = sum(len(step.creates) for _, _, step in accepted)
    if ended:
        yield f"{words.count(ended, 'contract')} in {words.count(len(accepted), 'group')} net to {created:,}."
    blended = Counter[tuple[Account, date]]()
    for account, run, step in accepted:
        if step.is_blend:
            blended[account, run.day] += step.ended
    if blended:
        quotes = [fees.quote_blending(account, count, day) for (account, day), count in blended.items()]
        total = sum((quote.total for quote in quotes), Decimal(0))
        yield f"The blending fee is {money.show(total, 'USD')}."
    for run in dict.fromkeys(run for _, run, _ in accepted):
        if run.status != Run.Status.DONE:
            yield f"{run.service_id} {'blends' if run.blends else 'runs'} at the cut-off, {_when(run)}."
    if refused:
        yield f"{words.count(refused, 'group')} refused."


def _when(run: Run) -> str:
    return "At once" if run.status == Run.Status.DONE else words.moment(run.runs_at, run.service.compression_zone)


def _refused_cells(request: GroupRequest) -> list[str]:
    account = request.contracts[0].account.code if request.contracts else ""
    return [request.name, account, "", str(len(request.rows)), "", "Left as it is", ""]


def _accepted_cells(request: GroupRequest, run: Run, step: Step) -> list[str]:
    first = request.contracts[0]
    gross = sum(abs(each.position) for each in request.contracts)
    results = []
    for position, rate in step.creates:
        result = netting.describe(position, first.terms.value.directions, first.currency)
        results.append(f"{result} at {money.plain(round(rate, 8))}" if request.blends else result)
    return [
        request.name,
        first.account.code,
        f"{first.terms.underlying} {first.terms.maturity_date}",
        str(len(request.contracts)),
        money.show(gross or first.notional, first.currency),
        "; ".join(results) or "no contract",
        _when(run),
    ]


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Yield the rows of an order for some of the user's own contracts that net."""
    groups = sample_groups(user, now)
    for label, group in enumerate(groups[:SAMPLE_GROUPS], start=1):
        position = sum((contract.position for contract in group), Decimal(0))
        direction = group[0].terms.value.direction(position) if position else "none"
        for contract in group:
            yield {
                "group": f"G{label}",
                "contract_id": contract.contract_id,
                "method": "net",
                "result_direction": direction,
                "result_notional": abs(position),
            }


COMPRESSION = Kind(
    name="compression",
    title="Compression order",
    about=(
        "Each group of contracts is replaced by its net position. A group stands or falls whole. "
        "CDS orders run at once within their window; swaps and NDFs run at the day's cut-off, "
        "and a group to blend at Wednesday's."
    ),
    roles=REQUESTERS,
    layout=LAYOUT,
    read=read,
    describe=asdict,
    apply=apply,
    sample=sample,
    path=paths.for_upload,
)
