"""What the benchmarks share: a house of their own, trades, and the stopwatch."""

import random
import resource
import tempfile
import time
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

from django.conf import settings
from django.core.management import call_command
from django.db import connection, connections

from clearing.demo import tasks
from clearing.demo.services import members, references
from portal import clock, jobs
from portal.launch.postgres import Embedded
from tests.house import SWAP, Api, fund_all, set_clock, table, work

TODAY = date(2026, 12, 21)
INDICES = ("USD-SOFR", "GBP-SONIA", "EUR-ESTR", "EUR-EURIBOR")


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def seconds(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


@contextmanager
def database():
    """A server of its own, migrated."""
    with tempfile.TemporaryDirectory(prefix="novate-bench-", dir="/tmp") as folder:
        Path(folder).chmod(0o711)
        server = Embedded(Path(folder))
        with server.in_use(), jobs.without_workers():
            connection.settings_dict.update(
                NAME="postgres", USER="novate", HOST=str(server.sockets), PORT="", OPTIONS={}
            )
            settings.ALLOWED_HOSTS.append("testserver")
            call_command("migrate", verbosity=0)
            yield
            connections.close_all()


@contextmanager
def house():
    """The demo's members and market data, with ample cover and no contracts."""
    with database():
        members.create()
        references.create()
        set_clock(f"{TODAY}T10:00+01:00")
        tasks.generate(TODAY - timedelta(days=3660), TODAY - timedelta(days=1), clock.now())
        fund_all(10**9)
        yield


def swaps(count, sides, prefix="T"):
    """Each has its own id, notional and rate. They share 1,200 sets of terms: 4 indices, 10 starts and 30 tenors."""
    draw = random.Random(count)

    def row(number):
        index = draw.choice(INDICES)
        start = date(2026, 3, 18) + timedelta(days=35 * draw.randrange(10))
        own, other = draw.sample(sides, 2)
        return SWAP | {
            "trade_id": f"{prefix}{number}",
            "product": "IRS" if "EURIBOR" in index else "OIS",
            "account": own,
            "counterparty_account": other,
            "direction": draw.choice(("pay", "receive")),
            "notional": draw.randrange(10**6, 5 * 10**6),
            "currency": index[:3],
            "index": index,
            "rate_pct": f"{draw.uniform(2.5, 4.5):.4f}",
            "effective_date": start,
            "maturity_date": start.replace(year=start.year + draw.randint(1, 30)),
        }

    return table([row(number) for number in range(count)])


def upload(data):
    """From the POST until it is done, with every trade cleared."""
    api = Api("source")
    number = api.send("trades", data).json()["id"]
    work()
    done = api.get(f"uploads/{number}/").json()
    assert done["status"] == "done", done["errors"][:1]
    assert done["errors"][:1] == [], done["errors"][:1]
