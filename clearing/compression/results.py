"""What a run did, for its page and its results file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Count, Sum
from django.db.models.functions import Abs

from clearing.compression import netting
from clearing.compression.models import Group, Run
from clearing.trades import exports
from clearing.trades.models import Contract

COLUMNS = ["run", "group", "action", "reason", *exports.CONTRACT_COLUMNS]
_ACTIONS = {Group.Status.COMPRESSED: "terminated", Group.Status.REFUSED: "refused", Group.Status.SCHEDULED: "scheduled"}


@dataclass(frozen=True)
class GroupResult:
    group: Group
    contracts: list[Contract]
    created: list[Contract]


def of_groups(groups: Sequence[Group]) -> list[GroupResult]:
    named = netting.load(number for group in groups for number in group.contract_numbers)
    created = defaultdict(list)
    for contract in Contract.objects.for_display().filter(
        created_by__any=[group.event_id for group in groups if group.event_id]
    ):
        created[contract.created_by_id].append(contract)
    return [
        GroupResult(group, [named[number] for number in group.contract_numbers], created[group.event_id or 0])
        for group in groups
    ]


def rows(run: Run) -> Iterator[dict[str, Any]]:
    for result in of_groups(list(run.groups.order_by("pk"))):
        group = result.group
        for action, contracts in (
            (_ACTIONS[Group.Status(group.status)], result.contracts),
            ("created", result.created),
        ):
            for contract in contracts:
                yield exports.contract_row(contract) | {
                    "run": run.pk,
                    "group": group.name,
                    "action": action,
                    "reason": group.reason,
                }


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
