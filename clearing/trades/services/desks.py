"""Moving contracts between a member's desks."""

from collections.abc import Collection
from datetime import datetime

from django.db import transaction

from clearing.trades.models import Contract
from clearing.trades.selectors import desks as selectors
from clearing.trades.selectors.roles import DESK_MOVERS
from collateral.services import cover
from portal import access, audit, desks
from portal.models import AuditEntry, User


@transaction.atomic
def move(*, contract_ids: Collection[str], desk: str, actor: User, now: datetime) -> list[Contract]:
    """Put all these live contracts on a desk, or on none if it is empty. Return those that were not on it already.

    A desk is the member's own label, so each contract keeps its id, its UTI and its place in any waiting order.
    """
    access.require(actor, DESK_MOVERS, "move contracts to another desk")
    # Compression by desk, and whatever ends a contract, read it under this lock.
    cover.lock(contract.account_id for contract in selectors.movable(contract_ids, actor))
    desk = desks.spelling(desk)
    moved = [contract for contract in selectors.movable(contract_ids, actor) if contract.desk != desk]
    Contract.objects.filter(pk__any=[contract.pk for contract in moved]).update(desk=desk)
    desks.remember((contract.account.member_id, desk) for contract in moved)
    AuditEntry.objects.bulk_create(
        AuditEntry(
            at=now,
            actor=actor,
            member_id=contract.account.member_id,
            action="contract.moved_desk",
            subject=audit.subject_of(contract),
            summary=f"Moved contract {contract} from {desks.named(contract.desk)} to {desks.named(desk)}",
        )
        for contract in moved
    )
    for contract in moved:
        contract.desk = desk
    return moved
