"""A cycle's rows, as its file has them."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from clearing.compression.selectors import holdings
from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors.shares import stored_shares
from clearing.trades.files import exports

COLUMNS = ["cycle", "action", *exports.CONTRACT_COLUMNS]


def rows(cycle: Cycle, parts: Sequence[Part]) -> Iterator[dict[str, Any]]:
    """Yield the rows of these parts' proposal, or while a provider cycle has none, of their nominations."""
    is_taking_nominations = cycle.kind == Cycle.Kind.PROVIDER and cycle.status == Cycle.Status.OPEN
    if is_taking_nominations and not any(part.ends for part in parts):
        yield from _nomination_rows(cycle, parts)
    else:
        yield from _proposal_rows(cycle, parts)


def _nomination_rows(cycle: Cycle, parts: Sequence[Part]) -> Iterator[dict[str, Any]]:
    for part in parts:
        for contract in holdings.contracts_by_number(part.nominated).values():
            yield exports.contract_row(contract) | {"cycle": cycle.pk, "action": "nominate"}


def _proposal_rows(cycle: Cycle, parts: Sequence[Part]) -> Iterator[dict[str, Any]]:
    for part, share in stored_shares(parts).items():
        for contract in share.ends:
            yield exports.contract_row(contract) | {"cycle": cycle.pk, "action": "end"}
        for each in share.registers:
            row = exports.economics(each.terms.value, each.position, each.rate, Decimal(0), None)
            yield row | {"cycle": cycle.pk, "action": "register", "account": part.account.code}
