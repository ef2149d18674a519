"""The book's invariants. Each function yields the breaches that it finds."""

from collections.abc import Iterator

from django.db import connection
from django.db.models import Count, F, Q, Sum

from clearing.trades.models import Contract, Event, Tally, Trade
from clearing.trades.selectors.positions import SUMS
from portal import money
from portal.models import Account


def flat_book() -> Iterator[str]:
    """Yield each set of terms in which the house has not bought exactly what it has sold, at the same prices."""
    standing = Q(ended_by=None) | Q(ended_by__kind=Event.Kind.MATURITY)
    cost = F("position") * F("rate")
    # These may each be out by a fraction of a cent, which `ancestry` holds them to.
    rounding = [Event.Kind.BLENDING, Event.Kind.MULTILATERAL]
    totals = Contract.objects.values("terms__compression_id").annotate(
        net=Sum("position", filter=Q(ended_by=None), default=0),
        cost=Sum(cost, filter=standing, default=0)
        - Sum(cost, filter=Q(created_by__kind__in=rounding), default=0)
        + Sum(cost, filter=Q(ended_by__kind__in=rounding), default=0),
    )
    for row in totals.exclude(net=0, cost=0).order_by("terms__compression_id"):
        yield (
            f"the book is not flat in {row['terms__compression_id']}: live notional nets to {row['net']}, "
            f"and notional times rate to {money.plain(row['cost'])}"
        )


def ancestry() -> Iterator[str]:
    """Yield each trade, contract and event that does not follow from what came before it."""
    yield from _wrong_novations()
    yield from _wrong_maturities()
    yield from _events_that_changed_a_position()


def _wrong_novations() -> Iterator[str]:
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


def _wrong_maturities() -> Iterator[str]:
    early = Q(ended_by__kind=Event.Kind.MATURITY, terms__maturity_date__gt=F("ended_at__date"))
    for contract in Contract.objects.filter(early | Q(created_by__kind=Event.Kind.MATURITY)):
        yield f"contract {contract} was made by a maturity, or ended by one before its time"


def _events_that_changed_a_position() -> Iterator[str]:
    with connection.cursor() as cursor:
        cursor.execute("""
            SELECT event.kind, event.id, min(flow.contract_id)
            FROM (SELECT created_by_id, id, account_id, terms_id, position, rate, false FROM trades_contract
                  UNION ALL
                  SELECT ended_by_id, id, account_id, terms_id, -position, rate, true FROM trades_contract
                  WHERE ended_by_id IS NOT NULL
                 ) AS flow (event_id, contract_id, account_id, terms_id, position, rate, is_parent)
            -- The last three change terms, and have a check of their own.
            JOIN trades_event event ON event.id = flow.event_id
                AND event.kind NOT IN ('novation', 'maturity', 'credit_event', 'succession', 'recoupon')
            JOIN products_terms terms ON terms.id = terms_id
            -- Only these may carry a position from one account to another.
            GROUP BY event.id, terms.id, CASE WHEN event.kind NOT IN ('transfer', 'multilateral') THEN account_id END
            HAVING sum(position) <> 0 OR NOT (bool_or(is_parent) OR event.kind = 'multilateral') OR CASE
                WHEN event.kind NOT IN ('blending', 'multilateral') THEN sum(position * rate) <> 0
                -- A year's coupon may move by under half a minor unit, and a forward's other currency likewise.
                WHEN terms.product <> 'NDF'
                    THEN abs(sum(position * rate)) >= CASE terms.currency WHEN 'JPY' THEN 50 ELSE 0.5 END
                WHEN terms.underlying LIKE '%' || terms.currency
                    THEN abs(sum(position::numeric(50, 24) / nullif(rate, 0))) >= 0.5
                ELSE abs(sum(position * rate)) >= 0.5 END
            ORDER BY event.id
        """)
        for kind, event_id, number in cursor.fetchall():
            yield (
                f"{kind} {event_id}, of contract {Contract.name_of(number)}, did not create the position that it ended"
            )


def tallies() -> Iterator[str]:
    """Yield each account whose tally is not its number of live contracts, or whose positions are not their sums."""
    counted = dict(Contract.objects.live().values_list("account").annotate(Count("pk")))
    kept = dict(Tally.objects.values_list("account", "live"))
    for pk, code in Account.objects.values_list("pk", "code"):
        if kept.get(pk, 0) != counted.get(pk, 0):
            yield f"{code} has {counted.get(pk, 0)} live contracts, and its tally says {kept.get(pk, 0)}"
    yield from _wrong_positions()


def _wrong_positions() -> Iterator[str]:
    with connection.cursor() as cursor:
        cursor.execute(f"""
            WITH summed AS (
                SELECT {SUMS} FROM (SELECT *, 1 AS sign FROM trades_contract WHERE ended_by_id IS NULL) AS live
                JOIN products_terms terms ON terms.id = terms_id GROUP BY 1, 2
            ), kept AS (SELECT account_id, terms_id, contracts, net, gross, cost FROM trades_netposition)
            SELECT DISTINCT account.code, terms.compression_id
            FROM ((TABLE kept EXCEPT TABLE summed) UNION ALL (TABLE summed EXCEPT TABLE kept)) AS wrong
            JOIN portal_account account ON account.id = account_id JOIN products_terms terms ON terms.id = terms_id
            ORDER BY 1, 2
        """)
        for code, compression_id in cursor.fetchall():
            yield f"the position of {code} in {compression_id} is not the sum of its live contracts"
