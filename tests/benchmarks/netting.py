"""A morning's netting, with its proof and ancestry, against one SQL statement that ends and nets the same rows."""

from datetime import timedelta

from django.db import connection, transaction

from clearing.compression.models import Election
from clearing.compression.services import automatic
from clearing.margin.services import runs
from clearing.trades.models import Contract
from clearing.trades.services import positions, tallies
from portal import clock
from portal.models import Account
from tests.benchmarks import bench
from tests.house import user

SIDES = {100_000: "BRV-RATES-H", 1_000_000: "ALP-RATES-H"}
COLUMNS = "account_id, terms_id, rate, position, reference, uti, trade_date, desk, upfront, created_by_id, created_at"
BARE = f"""
    WITH ended AS (
        UPDATE trades_contract SET ended_by_id = %(event)s, ended_at = now()
        WHERE account_id = %(account)s AND ended_by_id IS NULL
        RETURNING account_id, terms_id, rate, position, trade_date)
    INSERT INTO trades_contract ({COLUMNS})
    SELECT account_id, terms_id, rate, sum(position), '', '', max(trade_date), '', 0, %(event)s, now()
    FROM ended GROUP BY 1, 2, 3 HAVING sum(position) <> 0
"""


def fill(account, count, event):
    """Over every set of terms that the house has, at five rates."""
    first = Contract.objects.latest("pk").pk + 1
    with connection.cursor() as cursor:
        cursor.execute(
            f"""
            INSERT INTO trades_contract ({COLUMNS})
            SELECT %s, ids[1 + n %% cardinality(ids)], 3 + n / 7 %% 5 / 10.0, (n %% 3 * 2 - 1) * (1000 + n),
                   n, n, %s, '', 0, %s, %s
            FROM generate_series(1, %s) n, (SELECT array_agg(id) ids FROM products_terms) terms
            """,
            [account.pk, bench.TODAY, event, clock.now(), count],
        )
        tallies.add({account.pk: count})
        positions.add([event], first)
        cursor.execute("VACUUM ANALYZE trades_contract")


def report():
    ours = {}
    with bench.house(), connection.cursor() as cursor:
        bench.upload(bench.swaps(200, ["CHR-RATES-H", "DLM-RATES-H"]))
        event = Contract.objects.first().created_by_id
        for count, code in SIDES.items():
            fill(account := Account.objects.get(code=code), count, event)
            Election.objects.create(
                account=account,
                frequency="daily",
                effective_from=bench.TODAY - timedelta(1),
                made_by=user("operations"),
                made_at=clock.now(),
            )
            runs.run(clock.now())
            with transaction.atomic():
                bare = bench.seconds(
                    lambda account=account: (
                        cursor.execute(BARE, {"event": event, "account": account.pk}),
                        connection.check_constraints(),
                    )
                )
                transaction.set_rollback(True)
            cursor.execute("VACUUM ANALYZE trades_contract")
            ours[count] = bench.seconds(
                lambda account=account: automatic.run_automatic(
                    member_id=account.member_id, day=bench.TODAY, now=clock.now()
                )
            )
            left = Contract.objects.live().filter(account=account).count()
            assert left <= 1000
    print(
        f"Netting 1,000,000 contracts to {left:,}: {ours[1_000_000]:.1f} s, "
        f"in {bench.peak_megabytes():,.0f} MB (target: 2,000). "
        f"One bare statement: {bare:.1f} s. {ours[1_000_000] / bare:.1f} times (target: 3). "
        f"100,000 take {ours[100_000]:.1f} s: {ours[1_000_000] / ours[100_000]:.1f} times (target: 12)"
    )
