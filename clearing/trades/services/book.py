"""The one way that contracts come and go: end these, create those, record why."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from operator import itemgetter

from django.db import connection
from django.dispatch import Signal

from clearing.trades.models import Contract, Event
from clearing.trades.services import positions, tallies
from collateral.services import cover
from portal import bulk
from portal.errors import Conflict
from portal.models import Account, House

# Sent inside the transaction, with `changes`, `house` and `now`.
changed = Signal()
# Contracts end in order of id, this many to a statement, so that each page of the table is visited once. A join too
# large for PostgreSQL's working memory goes in batches, and each batch sweeps the whole table and its indexes.
ENDED_AT_ONCE = 20_000


@dataclass
class Change:
    """One event, with the numbers of the contracts that it ends, and the unsaved contracts that it creates."""

    event: Event
    ends: list[int] = field(default_factory=list)
    creates: list[Contract] = field(default_factory=list)


def apply(changes: Sequence[Change], now: datetime) -> None:
    """Make the changes, each of which may end what an earlier one creates.

    This needs the cover lock of every account that gains or loses a contract.
    """
    house = House.current()
    if not house.lei:
        raise Conflict(
            "house_has_no_lei", "The house has no LEI yet, and each UTI starts with it. An admin must enter it."
        )
    created = [contract for change in changes for contract in change.creates]
    counts = Counter(contract.account_id for contract in created)
    cover.assert_locked(counts)
    for change in changes:
        change.event.at = now
    bulk.insert([change.event for change in changes])
    bulk.assign_ids(created)
    for change in changes:
        for contract in change.creates:
            contract.created_by_id = change.event.pk
            contract.created_at = now
            contract.uti = house.lei + contract.contract_id
            contract.reference = contract.reference or contract.contract_id
    bulk.insert(created)
    ended = _end([(number, change.event.pk) for change in changes for number in change.ends], now)
    # A change names what it ends by number alone, so those accounts are known only now.
    cover.assert_locked(ended)
    counts.subtract(ended)
    tallies.add(counts)
    first_created = min((contract.pk for contract in created), default=0)
    positions.add([change.event.pk for change in changes], first_created)
    changed.send(Change, changes=changes, house=house, now=now)


def _end(endings: list[tuple[int, int]], now: datetime) -> Counter[int]:
    """End each numbered contract by its event, and return how many ended in each account."""
    counts = Counter[int]()
    endings.sort(key=itemgetter(0))
    with connection.cursor() as cursor:
        for start in range(0, len(endings), ENDED_AT_ONCE):
            batch = endings[start : start + ENDED_AT_ONCE]
            numbers = [number for number, _ in batch]
            events = [event_id for _, event_id in batch]
            cursor.execute(
                "WITH ended AS (UPDATE trades_contract SET ended_by_id = ending.event_id, ended_at = %s "
                "FROM unnest(%s::bigint[], %s::bigint[]) AS ending (id, event_id) "
                "WHERE trades_contract.id = ending.id AND trades_contract.id BETWEEN %s AND %s "
                "AND ended_by_id IS NULL RETURNING account_id) "
                "SELECT account_id, count(*) FROM ended GROUP BY 1",
                [now, numbers, events, numbers[0], numbers[-1]],
            )
            counts.update(dict(cursor.fetchall()))
    if counts.total() != len(endings):
        raise Conflict("contract_ended", "A contract was ended by something else meanwhile. Nothing was changed.")
    return counts


def successor(contract: Contract, *, account_id: int, position: Decimal, upfront: Decimal) -> Contract:
    """Return an unsaved contract that carries on all or part of another."""
    kept = ("reference", "terms_id", "rate", "trade_id", "trade_date", "desk", "upfront_date")
    return Contract(
        account_id=account_id, position=position, upfront=upfront, **{name: getattr(contract, name) for name in kept}
    )


def moved(contract: Contract, source: Account, target: Account) -> Contract:
    """Return an unsaved copy of a contract in another account.

    A desk is one member's own label, so it does not pass to another member.
    """
    made = successor(contract, account_id=target.pk, position=contract.position, upfront=contract.upfront)
    made.desk = contract.desk if source.member_id == target.member_id else ""
    return made
