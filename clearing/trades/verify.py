from collections.abc import Iterator

from django.db import connection
from django.db.models import Count, F, Q, Sum

from clearing.trades.models import Contract, Event, Trade
from portal import money


def flat_book() -> Iterator[str]:
    """For each set of terms, the house has bought exactly what it has sold, at the same prices."""
    totals = (
        Contract.objects.live()
        .values("terms__compression_id")
        .annotate(net=Sum("position"), cost=Sum(F("position") * F("rate")))
    )
    for row in totals.exclude(net=0, cost=0).order_by("terms__compression_id"):
        yield (
            f"the book is not flat in {row['terms__compression_id']}: live notional nets to {row['net']}, "
            f"and notional times rate to {money.plain(row['cost'])}"
        )


def ancestry() -> Iterator[str]:
    novated = Q(contracts__created_by__kind=Event.Kind.NOVATION)
    as_traded = Q(contracts__terms=F("terms"), contracts__rate=F("rate")) & (
        Q(contracts__account=F("account"), contracts__position=F("position"))
        | Q(contracts__account=F("counterparty_account"), contracts__position=-F("position"))
    )
    trades = Trade.objects.annotate(
        born=Count("contracts", filter=novated), true=Count("contracts", filter=novated & as_traded)
    )
    is_cleared = Q(status=Trade.Status.CLEARED)
    for trade in trades.exclude(is_cleared & Q(born=2, true=2)).exclude(~is_cleared & Q(born=0)).order_by("pk"):
        yield (
            f"trade {trade} is {trade.status}, and has {trade.born} contracts by novation, "
            f"{trade.true} of them as traded"
        )
    for contract in Contract.objects.filter(created_by__kind=Event.Kind.NOVATION, trade=None):
        yield f"contract {contract} comes from no trade"
    early = Q(ended_by__kind=Event.Kind.MATURITY, terms__maturity_date__gt=F("ended_at__date"))
    for contract in Contract.objects.filter(early | Q(created_by__kind=Event.Kind.MATURITY)):
        yield f"contract {contract} was made by a maturity, or ended by one before its time"
    with connection.cursor() as cursor:
        cursor.execute("""
            SELECT event.kind, event.id, min(flow.contract_id)
            FROM (SELECT created_by_id, id, account_id, terms_id, position, rate, false FROM trades_contract
                  UNION ALL
                  SELECT ended_by_id, id, account_id, terms_id, -position, rate, true FROM trades_contract
                  WHERE ended_by_id IS NOT NULL
                 ) AS flow (event_id, contract_id, account_id, terms_id, position, rate, is_parent)
            JOIN trades_event event ON event.id = flow.event_id AND event.kind NOT IN ('novation', 'maturity')
            -- Only a transfer may carry a position from one account to another.
            GROUP BY event.id, terms_id, CASE WHEN event.kind <> 'transfer' THEN account_id END
            HAVING sum(position) <> 0 OR sum(position * rate) <> 0 OR NOT bool_or(is_parent)
            ORDER BY event.id
        """)
        for kind, event_id, number in cursor.fetchall():
            yield (
                f"{kind} {event_id}, of contract {Contract.name_of(number)}, did not create the position that it ended"
            )
