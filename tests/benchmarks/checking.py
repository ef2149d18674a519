"""Registering one trade between two large accounts, against the same between two small ones."""

from statistics import median

from clearing.registration.services import submission
from clearing.trades.files import reading
from portal import clock
from portal.reading.options import Options
from tests.benchmarks import bench
from tests.house import user

SIDES = {1000: ["ALP-RATES-H", "BRV-RATES-H"], 100_000: ["CHR-RATES-H", "DLM-RATES-H"]}


def report():
    with bench.house():
        for count, sides in SIDES.items():
            bench.upload(bench.swaps(count, sides, f"H{count}-"))
        source = user("source")
        now = clock.now()
        times = {count: [] for count in SIDES}
        trades = [reading.read(bench.swaps(41, sides, f"N{count}-"), Options()).rows for count, sides in SIDES.items()]

        def register(trade):
            assert submission.register([trade], actor=source, now=now)[0].status == "cleared"

        for pair in zip(*trades, strict=True):
            for count, trade in zip(SIDES, pair, strict=True):
                times[count].append(bench.seconds(register, trade))
    small, large = (1000 * median(each) for each in times.values())
    print(
        f"Checking and booking one trade: {large:.0f} ms against 100,000 contracts, {small:.0f} ms against 1,000. "
        f"{large / small:.2f} times (target: 2)"
    )
