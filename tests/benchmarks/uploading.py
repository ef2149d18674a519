"""A large upload with all its checks, against COPY alone."""

from django.db import connection, transaction

from tests.benchmarks import bench

COUNT = 100_000
TABLES = ("trades_trade", "trades_contract")
SIDES = [f"{member}-RATES-H" for member in ("ALP", "BRV", "CHR", "DLM", "ESK", "GLD")]


@transaction.atomic
def copy(contents):
    with connection.cursor() as cursor:
        for target, data in contents.items():
            with cursor.copy(f"COPY {target}") as stream:
                stream.write(data)


def report():
    data = bench.swaps(COUNT, SIDES)
    with bench.house(), connection.cursor() as cursor:
        ours = bench.seconds(bench.upload, data)
        peak = bench.peak_megabytes()
        written = {}
        for table in TABLES:
            with cursor.copy(f"COPY {table} TO STDOUT") as stream:
                written[table] = b"".join(stream)
            cursor.execute(f"CREATE TABLE plain_{table} (LIKE {table})")
        plain = bench.seconds(copy, {f"plain_{table} FROM STDIN": rows for table, rows in written.items()})
        cursor.execute(f"SET session_replication_role = replica; TRUNCATE {', '.join(TABLES)} CASCADE")
        cursor.execute("SET session_replication_role = DEFAULT")
        same = bench.seconds(copy, {f"{table} FROM STDIN": rows for table, rows in written.items()})
    print(
        f"Uploading {COUNT:,} trades, checks included: {ours:.1f} s, in {peak:,.0f} MB (target: 2,000). "
        f"COPY of the same rows into the same tables: {same:.1f} s. {ours / same:.1f} times (target: 10). "
        f"Into tables with no index or key: {plain:.1f} s. {ours / plain:.0f} times"
    )
