"""What a run did, for its page and its results file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, Sum
from django.db.models.functions import Abs

from clearing.compression import netting, proof, proving
from clearing.compression.models import Group, Run
from clearing.compression.proof import Comparison
from clearing.compression.proving import Sides
from clearing.trades import exports
from clearing.trades.models import Contract
from portal import calendars

COLUMNS = ["run", "group", "action", "reason", *exports.CONTRACT_COLUMNS]
PROOF_COLUMNS = ["run", "group", "account", "date", "flow", "currency", "before", "after", "holds"]
_ACTIONS = {"compressed": "terminated"}
_AT_ONCE = 20_000


@dataclass(frozen=True)
class GroupResult:
    group: Group
    contracts: list[Contract]
    created: list[Contract]


def of_groups(groups: Sequence[Group], most: int | None = None) -> list[GroupResult]:
    named = netting.load(number for group in groups for number in group.contract_numbers[:most])
    created = defaultdict(list)
    for contract in Contract.objects.for_display().filter(
        created_by__any=[group.event_id for group in groups if group.event_id]
    ):
        created[contract.created_by_id].append(contract)
    return [
        GroupResult(group, [named[number] for number in group.contract_numbers[:most]], created[group.event_id or 0])
        for group in groups
    ]


def _batches(run: Run, *statuses: str) -> Iterator[list[Group]]:
    batch = []
    size = 0
    for group in run.groups.filter(status__in=statuses).order_by("pk").iterator(chunk_size=100):
        batch.append(group)
        if (size := size + len(group.contract_numbers)) > _AT_ONCE:
            yield batch
            batch = []
            size = 0
    yield batch


def rows(run: Run, *, skipped: bool = False) -> Iterator[dict[str, Any]]:
    """Its groups' contracts, or else those that it skipped."""
    statuses = ["skipped"] if skipped else [each for each in Group.Status.values if each != "skipped"]
    for result in (each for batch in _batches(run, *statuses) for each in of_groups(batch)):
        group = result.group
        common = {"run": run.pk, "group": group.name, "reason": group.reason}
        action = _ACTIONS.get(group.status, group.status)
        for contract in result.contracts:
            # Where netting equal rates does as well as blending, a contract at a rate of its own is kept.
            is_kept = group.event_id and contract.ended_by_id != group.event_id
            yield exports.contract_row(contract) | common | {"action": "kept" if is_kept else action}
        yield from (exports.contract_row(contract) | common | {"action": "created"} for contract in result.created)


def _sides(run: Run) -> list[tuple[Group, Sides]]:
    groups = list(run.groups.exclude(event=None).select_related("account").defer("contract_numbers").order_by("pk"))
    written = proving.read_back([group.event_id or 0 for group in groups], _paid_to(run))
    return [(group, written[group.event_id or 0]) for group in groups]


def _paid_to(run: Run) -> date:
    return run.paid_to or calendars.local_date(run.runs_at)


def flows(run: Run) -> list[Comparison]:
    """Summed over its groups."""
    sides = [each for _, each in _sides(run)]
    return proof.compare(
        [sums for each in sides for sums in each.before], [sums for each in sides for sums in each.after], _paid_to(run)
    )


def proof_rows(run: Run) -> Iterator[dict[str, Any]]:
    for account, (before, after) in run.margins.items():
        figures = {"before": Decimal(before), "after": Decimal(after), "holds": True}
        yield {"run": run.pk, "account": account, "flow": "margin", "currency": run.service.base_currency} | figures
    for group, sides in _sides(run):
        for each in proof.compare(sides.before, sides.after, _paid_to(run)):
            figures = {"before": round(each.before, 6), "after": round(each.after, 6), "holds": each.holds}
            yield {
                "run": run.pk,
                "group": group.name,
                "account": group.account.code,
                "date": each.day,
                "flow": each.flow,
                "currency": each.currency,
            } | figures


def totals(run: Run) -> list[dict[str, Any]]:
    """Contracts and gross notional, before and after, by currency."""
    events = run.groups.exclude(event=None).values("event")
    by_currency: dict[str, dict[str, Any]] = {}
    for when, link in (("before", "ended_by__in"), ("after", "created_by__in")):
        sums = (
            Contract.objects.filter(**{link: events})
            .values_list("terms__currency")
            .annotate(Count("pk"), gross=Sum(Abs("position")))
        )
        for currency, number, gross in sums.order_by("terms__currency"):
            line = by_currency.setdefault(
                currency, {"currency": currency, "contracts_after": 0, "gross_after": Decimal(0)}
            )
            line |= {f"contracts_{when}": number, f"gross_{when}": gross}
    return list(by_currency.values())
