"""How many live contracts each account has, kept so that no page need count them."""

from collections.abc import Iterator, Mapping

from django.db import connection
from django.db.models import Count

from clearing.trades.models import Contract, Tally
from portal.models import Account


def add(changes: Mapping[int, int]) -> None:
    if changed := sorted((pk, change) for pk, change in changes.items() if change):
        with connection.cursor() as cursor:
            cursor.execute(
                "INSERT INTO trades_tally (account_id, live) SELECT * FROM unnest(%s::bigint[], %s::bigint[]) "
                "ON CONFLICT (account_id) DO UPDATE SET live = trades_tally.live + excluded.live",
                [*map(list, zip(*changed, strict=True))],
            )


def breaches() -> Iterator[str]:
    counted = dict(Contract.objects.live().values_list("account").annotate(Count("pk")))
    kept = dict(Tally.objects.values_list("account", "live"))
    for pk, code in Account.objects.values_list("pk", "code"):
        if kept.get(pk, 0) != counted.get(pk, 0):
            yield f"{code} has {counted.get(pk, 0)} live contracts, and its tally says {kept.get(pk, 0)}"
