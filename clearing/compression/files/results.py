"""A run's results file and its proof file."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from clearing.compression.models import Group, Run
from clearing.compression.selectors import results
from clearing.trades.files import exports

COLUMNS = ["run", "group", "action", "reason", *exports.CONTRACT_COLUMNS]
PROOF_COLUMNS = ["run", "group", "account", "date", "flow", "currency", "before", "after", "holds"]


def rows(run: Run, *, skipped: bool = False) -> Iterator[dict[str, Any]]:
    """Yield a row for each contract that the run's groups named or created, or with `skipped`, that it skipped."""
    tried = [status for status in Group.Status.values if status != Group.Status.SKIPPED]
    for result in results.stream(run, [Group.Status.SKIPPED] if skipped else tried):
        group = result.group
        common = {"run": run.pk, "group": group.name, "reason": group.reason}
        action = "terminated" if group.status == Group.Status.COMPRESSED else group.status
        for contract in result.contracts:
            # Where netting equal rates does as well as blending, a contract at a rate of its own is kept.
            is_kept = group.event_id and contract.ended_by_id != group.event_id
            yield exports.contract_row(contract) | common | {"action": "kept" if is_kept else action}
        for contract in result.created:
            yield exports.contract_row(contract) | common | {"action": "created"}


def proof_rows(run: Run) -> Iterator[dict[str, Any]]:
    """Yield a row for each account's margin, and then for each flow of each group, before and after the run."""
    for account, (before, after) in run.margins.items():
        yield {
            "run": run.pk,
            "account": account,
            "flow": "margin",
            "currency": run.service.base_currency,
            "before": Decimal(before),
            "after": Decimal(after),
            "holds": True,
        }
    for group, flows in results.flows_by_group(run):
        for each in flows:
            yield {
                "run": run.pk,
                "group": group.name,
                "account": group.account.code,
                "date": each.day,
                "flow": each.flow,
                "currency": each.currency,
                "before": round(each.before, 6),
                "after": round(each.after, 6),
                "holds": each.holds,
            }
