"""A cycle's rows, as its file has them."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from clearing.compression import netting
from clearing.cycles import proposals
from clearing.cycles.models import Cycle, Part
from clearing.trades import exports

COLUMNS = ["cycle", "action", *exports.CONTRACT_COLUMNS]


def rows(cycle: Cycle, parts: Sequence[Part]) -> Iterator[dict[str, Any]]:
    """The proposal, or until there is one, the nominations."""
    if any(part.ends for part in parts) or cycle.kind == Cycle.Kind.MEMBER or cycle.status != Cycle.Status.OPEN:
        for part, share in proposals.stored(parts).items():
            yield from (exports.contract_row(each) | {"cycle": cycle.pk, "action": "end"} for each in share.ends)
            for each in share.registers:
                row = exports.economics(each.terms.value, each.position, each.rate, Decimal(0), None)
                yield row | {"cycle": cycle.pk, "action": "register", "account": part.account.code}
        return
    for part in parts:
        yield from (
            exports.contract_row(each) | {"cycle": cycle.pk, "action": "nominate"}
            for each in netting.load(part.nominated).values()
        )
