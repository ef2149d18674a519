"""How many live contracts each account has, kept so that no page need count them."""

from collections.abc import Mapping

from django.db import connection


def add(changes: Mapping[int, int]) -> None:
    """Add to each account's tally the change in its number of live contracts."""
    account_ids = sorted(pk for pk, change in changes.items() if change)
    if not account_ids:
        return
    with connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO trades_tally (account_id, live) SELECT * FROM unnest(%s::bigint[], %s::bigint[]) "
            "ON CONFLICT (account_id) DO UPDATE SET live = trades_tally.live + excluded.live",
            [account_ids, [changes[pk] for pk in account_ids]],
        )
