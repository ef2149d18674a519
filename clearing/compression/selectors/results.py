"""What a run did, for its page and its files."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Count, F, QuerySet, Sum
from django.db.models.functions import Abs

from clearing.compression.models import Group, Query, Run
from clearing.compression.rules import proof
from clearing.compression.rules.proof import Comparison
from clearing.compression.rules.savings import Saving
from clearing.compression.selectors import holdings, proving
from clearing.compression.selectors.proving import EventSums
from clearing.trades.models import Contract
from portal import calendars

RECENT_DAYS = 30
_CONTRACTS_AT_ONCE = 20_000


@dataclass(frozen=True)
class GroupResult:
    """A group, with the contracts that it named and those that it created."""

    group: Group
    contracts: list[Contract]
    created: list[Contract]


def tried_groups(run: Run) -> QuerySet[Group]:
    """Return the groups that the run did not skip, with the refused ahead of the compressed."""
    return run.groups.exclude(status=Group.Status.SKIPPED).select_related("account").order_by("-status", "pk")


def skipped_groups(run: Run) -> QuerySet[Group]:
    """Return the groups of contracts that an automatic run left alone, one for each account and reason."""
    return run.groups.filter(status=Group.Status.SKIPPED).select_related("account").order_by("pk")


def queries_on(run: Run) -> list[Query]:
    """Return the queries that have been raised on the run, oldest first."""
    return list(run.queries.select_related("raised_by").order_by("pk"))


def for_groups(groups: Sequence[Group], most: int | None = None) -> list[GroupResult]:
    """Return the result of each group, with no more than `most` of the contracts that it named."""
    named = holdings.contracts_by_number(number for group in groups for number in group.contract_numbers[:most])
    event_ids = [group.event_id for group in groups if group.event_id]
    created = defaultdict(list)
    for contract in Contract.objects.for_display().filter(created_by__any=event_ids):
        created[contract.created_by_id].append(contract)
    return [
        GroupResult(group, [named[number] for number in group.contract_numbers[:most]], created[group.event_id or 0])
        for group in groups
    ]


def stream(run: Run, statuses: Sequence[str]) -> Iterator[GroupResult]:
    """Yield the result of each of the run's groups that has one of these statuses, reading a batch at a time."""
    batch = []
    size = 0
    for group in run.groups.filter(status__in=statuses).order_by("pk").iterator(chunk_size=100):
        batch.append(group)
        size += len(group.contract_numbers)
        if size > _CONTRACTS_AT_ONCE:
            yield from for_groups(batch)
            batch = []
            size = 0
    yield from for_groups(batch)


def flows(run: Run) -> list[Comparison]:
    """Return each flow before and after the run, summed over its groups."""
    before = []
    after = []
    for _, event in _read_back(run):
        before += event.before
        after += event.after
    return proof.compare(before, after, _paid_to(run))


def flows_by_group(run: Run) -> Iterator[tuple[Group, list[Comparison]]]:
    """Yield each group that the run compressed, with each of its flows before and after."""
    for group, event in _read_back(run):
        yield group, proof.compare(event.before, event.after, _paid_to(run))


def _read_back(run: Run) -> list[tuple[Group, EventSums]]:
    groups = list(run.groups.exclude(event=None).select_related("account").defer("contract_numbers").order_by("pk"))
    written = proving.read_back([group.event_id or 0 for group in groups], _paid_to(run))
    return [(group, written[group.event_id or 0]) for group in groups]


def _paid_to(run: Run) -> date:
    return run.paid_to or calendars.local_date(run.runs_at)


def totals(run: Run) -> list[dict[str, Any]]:
    """Return a line for each currency, with the run's contracts and gross notional before and after."""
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


def savings_of(run: Run) -> list[Saving]:
    """Return the contracts that the run ended as "before", and those that it created as "after", by currency."""
    return [Saving(**line) for line in totals(run)]


def group_counts(run: Run) -> dict[str, int]:
    """Return how many of the run's groups have each status."""
    return dict(run.groups.values_list("status").annotate(Count("pk")).order_by())


def contracts_waiting(run: Run) -> int:
    """Return how many contracts wait in the run for its cut-off."""
    waiting = run.groups.filter(status=Group.Status.SCHEDULED)
    return int(waiting.aggregate(count=Sum("contract_numbers__len", default=0))["count"])


@dataclass(frozen=True)
class Recent:
    """What some runs have done lately, and which of them are still to come."""

    runs: int
    removed: int  # How many fewer contracts they left.
    scheduled: int
    next_run: Run | None


def recent(runs: QuerySet[Run], now: datetime) -> Recent:
    """Return what these runs did in the last `RECENT_DAYS` days, and which wait for a cut-off."""
    done = runs.filter(status=Run.Status.DONE, runs_at__gt=now - timedelta(days=RECENT_DAYS))
    sums = done.aggregate(runs=Count("pk"), removed=Sum(F("terminated") - F("created"), default=0))
    scheduled = runs.filter(status=Run.Status.SCHEDULED).order_by("runs_at", "pk")
    return Recent(sums["runs"], sums["removed"], scheduled.count(), scheduled.first())
