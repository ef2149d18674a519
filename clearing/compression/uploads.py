from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from clearing.compression import elections, files, netting, orders, planning, rules
from clearing.compression.files import OrderRow
from clearing.compression.models import Group, Run
from clearing.compression.orders import Request
from clearing.fees import services as fees
from clearing.trades.models import Contract
from portal import access, calendars, money, words
from portal.models import Account, Upload, User
from portal.reading.results import Problem
from portal.uploads.kinds import Kind, Outcome

SAMPLE_GROUPS = 10


def apply(rows: list[OrderRow], upload: Upload) -> Outcome:
    outcome = Outcome(["Group", "Account", "On", "Contracts", "Gross notional", "Result", "Runs"])
    ended = left = 0
    blended = Counter[tuple[Account, date]]()
    runs: dict[int, Run] = {}
    for request in orders.submit(rows, actor=upload.user, now=upload.received_at, upload=upload):
        if request.refusal or request.run is None or request.step is None:
            outcome.errors.append(
                Problem(request.fault_row, request.fault_column, f"Group {request.name}: {request.refusal}")
            )
            outcome.add_line("refused", partial(_cells, request), request.run)
            continue
        outcome.accepted += 1
        ended = ended + request.step.ended
        left = left + len(request.step.creates)
        blended[request.contracts[0].account, request.run.day] += request.step.ended * request.step.is_blend
        runs[request.run.pk] = request.run
        outcome.add_line(
            "compressed" if request.run.status == Run.Status.DONE else "scheduled",
            partial(_cells, request),
            request.run,
        )
    sentences = [
        f"{words.count(ended, 'contract')} in {words.count(outcome.accepted, 'group')} net to {left:,}."
    ] * bool(ended)
    if +blended:
        fee = sum(
            (fees.quote_blending(account, count, day).total for (account, day), count in (+blended).items()), Decimal(0)
        )
        sentences.append(f"The blending fee is {money.show(fee, 'USD')}.")
    sentences += [
        f"{run.service_id} {'blends' if run.blends else 'runs'} at the cut-off, {_when(run)}."
        for run in runs.values()
        if run.status != Run.Status.DONE
    ]
    sentences += [f"{words.count(len(outcome.errors), 'group')} refused."] * bool(outcome.errors)
    outcome.summary = " ".join(sentences)
    return outcome


def _when(run: Run) -> str:
    return "At once" if run.status == Run.Status.DONE else words.moment(run.runs_at, run.service.compression_zone)


def _cells(request: Request) -> list[str]:
    if request.refusal or request.run is None or request.step is None:
        account = request.contracts[0].account.code if request.contracts else ""
        return [request.name, account, "", str(len(request.rows)), "", "Left as it is", ""]
    first = request.contracts[0]
    holdings = [netting.holding(contract) for contract in request.contracts]
    results = (
        rules.describe(size, first.terms.value.directions, first.currency)
        + f" at {money.plain(round(rate, 8))}" * request.blends
        for size, rate in request.step.creates
    )
    return [
        *(
            request.name,
            first.account.code,
            f"{first.terms.underlying} {first.terms.maturity_date}",
            str(len(holdings)),
        ),
        money.show(sum(abs(each.position) for each in holdings) or first.notional, first.currency),
        "; ".join(results) or "no contract",
        _when(request.run),
    ]


def order_for(contracts: Iterable[Contract], method: str = "net") -> Iterator[dict[str, Any]]:
    """An order's rows for these contracts, grouped as they can be compressed."""
    for number, group in enumerate(
        rules.nettable(map(netting.holding, contracts), any_rate=method == "blend"), start=1
    ):
        for each in group:
            yield {"group": f"G{number}", "contract_id": each.name, "method": method}


def sample(user: User, now: datetime) -> Iterator[dict[str, Any]]:
    """Some of the user's own contracts that net: CDS if there are any, since those compress at once."""
    waiting = Group.objects.filter(status=Group.Status.SCHEDULED).values_list("contract_numbers", flat=True)
    live = access.visible(Contract.objects.live().for_display(), user).filter(
        account__in=elections.compressible_accounts()
    )
    today = calendars.local_date(now)
    free = live.exclude(pk__any=[number for numbers in waiting for number in numbers]).filter(
        terms__maturity_date__gt=today
    )
    contracts = {each.contract_id: each for each in free.order_by("account__service", "account", "terms", "pk")[:2000]}
    groups = [step.ends for step in planning.plan(map(netting.holding, contracts.values()), today).steps]
    for number, group in enumerate(groups[:SAMPLE_GROUPS], start=1):
        first = contracts[group[0].name]
        position = rules.net(group)
        result = {
            "result_direction": first.terms.value.direction(position) if position else "none",
            "result_notional": abs(position),
        }
        for each in group:
            yield {"group": f"G{number}", "contract_id": each.name, "method": "net"} | result


COMPRESSION = Kind(
    name="compression",
    title="Compression order",
    about=(
        "Each group of contracts is replaced by its net position. A group stands or falls whole. "
        "CDS orders run at once within their window; swaps and NDFs run at the day's cut-off, "
        "and a group to blend at Wednesday's."
    ),
    roles=elections.REQUESTERS,
    layout=files.LAYOUT,
    read=files.read,
    describe=asdict,
    apply=apply,
    sample=sample,
)
