"""Keeping each account's positions in step with its contracts."""

from collections.abc import Sequence

from django.db import connection

from clearing.trades.models import NetPosition
from clearing.trades.selectors.positions import SUMS

_ADD = f"""
    INSERT INTO trades_netposition AS kept (account_id, terms_id, contracts, net, gross, cost)
    SELECT {SUMS}
    FROM (SELECT account_id, terms_id, position, rate, 1 FROM trades_contract
          WHERE created_by_id = ANY(%(events)s) AND id >= %(first_created)s
          UNION ALL
          SELECT account_id, terms_id, position, rate, -1 FROM trades_contract WHERE ended_by_id = ANY(%(events)s)
         ) AS flow (account_id, terms_id, position, rate, sign)
    JOIN products_terms terms ON terms.id = terms_id
    GROUP BY 1, 2 ORDER BY 1, 2
    ON CONFLICT (account_id, terms_id) DO UPDATE SET
        contracts = kept.contracts + excluded.contracts, net = kept.net + excluded.net,
        gross = kept.gross + excluded.gross, cost = kept.cost + excluded.cost
    RETURNING id, contracts
"""


def add(event_ids: Sequence[int], first_created: int) -> None:
    """Add the contracts that these events created to their positions, and take away those that they ended.

    `first_created` is the lowest number among the new contracts, which keeps the search to the end of the table.
    """
    with connection.cursor() as cursor:
        cursor.execute(_ADD, {"events": list(event_ids), "first_created": first_created})
        emptied = [pk for pk, contracts in cursor.fetchall() if not contracts]
    if emptied:
        NetPosition.objects.filter(pk__any=emptied).delete()
