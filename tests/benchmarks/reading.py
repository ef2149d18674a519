"""Reading a trades file, against splitting the same bytes with the csv module."""

import csv
import io
import time

from portal.reading.options import Options
from portal.uploads import kinds
from tests.benchmarks.bench import peak_megabytes
from tests.house import SWAP, table


def trades(count):
    """Each has its own id and notional, at one of 100 rates and 30 maturities."""
    header, row = (
        table([SWAP | {"trade_id": "T{0}", "notional": "{1}", "rate_pct": "3.{2:02}", "maturity_date": "{3}-03-17"}])
        .decode()
        .splitlines(True)
    )
    return (header + "".join(row.format(n, 1_000_000 + n, n % 100, 2028 + n % 30) for n in range(count))).encode()


def measure(count):
    data = trades(count)
    start = time.perf_counter()
    lines = sum(1 for _ in csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")))
    bare = time.perf_counter() - start
    reading = kinds.named("trades").read(data, Options())
    ours = time.perf_counter() - start - bare
    assert len(reading.rows) == lines - 1 == count
    return len(data) / 2**20, ours, ours / bare


def report():
    at_rest = peak_megabytes()
    for count in (100_000, 1_000_000):
        size, seconds, ratio = measure(count)
        growth = (peak_megabytes() - at_rest) / size
        print(
            f"Reading {count:,} trades ({size:.0f} MB): {seconds:.1f} s, {ratio:.0f} times a bare split; "
            f"memory {growth:.0f} times the file"
        )
