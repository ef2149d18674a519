"""Every change to a CDS becomes messages for the warehouse, in the same transaction."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import connection

from clearing.trades.models import Event
from clearing.trades.services.book import Change
from portal import calendars
from portal.models import House

_INSERT = """
    INSERT INTO warehouse_message
        (contract_id, account_id, action, trade_reference, status, is_automatic, reason, queued_at, answered_at)
    SELECT contract.id, contract.account_id, {action}, {reference},
        %(status)s, %(is_automatic)s, '', %(now)s, %(answered)s
    FROM trades_contract contract JOIN products_terms terms ON terms.id = contract.terms_id AND terms.product = 'CDS'
    {rest} ORDER BY contract.id
"""
_BILATERAL = _INSERT.format(
    action="CASE WHEN contract.upfront_date > %(today)s THEN 'exit_bilateral' ELSE 'terminate_bilateral' END",
    reference="contract.reference",
    rest="JOIN trades_trade trade ON trade.id = contract.trade_id AND trade.is_backloaded "
    "WHERE contract.created_by_id = ANY(%(novations)s)",
)
_CREATE = _INSERT.format(
    action="'create'", reference="contract.reference", rest="WHERE contract.created_by_id = ANY(%(events)s)"
)
_WITHDRAW = """
    UPDATE warehouse_message SET status = 'withdrawn', answered_at = %(now)s FROM trades_contract contract
    WHERE action = 'create' AND status IN ('queued', 'refused')
        AND contract.id = contract_id AND contract.ended_by_id = ANY(%(events)s)
"""
_TERMINATE = _INSERT.format(
    action="'terminate'",
    reference="made.trade_reference",
    rest="JOIN warehouse_message made ON made.contract_id = contract.id AND made.action = 'create' "
    "WHERE contract.ended_by_id = ANY(%(events)s) AND made.status <> 'withdrawn'",
)


def queue_messages(*, changes: Sequence[Change], house: House, now: datetime, **signal: Any) -> None:
    """Queue a message for each CDS that these changes end or create. This receives `book.changed`."""
    # The warehouse lets a contract mature by itself.
    events = [each.event for each in changes if each.event.kind != Event.Kind.MATURITY]
    if not events:
        return
    values: dict[str, Any] = {
        "events": [each.pk for each in events],
        "novations": [each.pk for each in events if each.kind == Event.Kind.NOVATION],
        "status": "queued" if house.has_warehouse else "acknowledged",
        "is_automatic": not house.has_warehouse,
        "answered": None if house.has_warehouse else now,
        "now": now,
        "today": calendars.local_date(now),
    }
    # Terminations come first, so that the warehouse never holds a position twice.
    first = (_WITHDRAW, _TERMINATE) if any(each.ends for each in changes) else (_BILATERAL,)
    with connection.cursor() as cursor:
        for statement in (*first, _CREATE):
            cursor.execute(statement, values)
