"""Pages on a house of 1,000,000 contracts against the same on 10,000; then 50 users at once, on loopback."""

import random
import statistics
import tempfile
import threading
import time
from pathlib import Path

import requests
from django.conf import settings

from clearing.margin.services import runs
from clearing.trades.models import Contract
from portal import clock
from portal.models import Account
from tests.benchmarks import bench
from tests.benchmarks.netting import fill
from tests.house import browser
from tests.installations import Installation, url_of_the_test_database

ACCOUNTS = ("ALP-RATES-H", "BRV-RATES-H", "ALP-RATES-C1", "GLD-RATES-H")
USERS = 50
SECONDS = 60
THINKING = 6


def grow(count):
    for code in ACCOUNTS:
        fill(Account.objects.get(code=code), count // len(ACCOUNTS), Contract.objects.first().created_by_id)
    runs.run(clock.now())


def addresses():
    """The deep page is the one that pressing Next leads to, half way through the member's contracts."""
    own = Contract.objects.filter(account__member__code="ALP").order_by("-pk")
    half = own.count() // 2
    return {
        "dashboard": "/",
        "blotter": "/contracts/",
        "deep page": f"/contracts/?page={half // 50 + 1}&before={own[half].pk}",
        "filtered": "/contracts/?account=ALP-RATES-H&currency=USD",
        "searched": f"/contracts/?search={own[half]}",
        "positions": "/positions/",
        "balances": "/collateral/balances/",
    }


def timed():
    client = browser("alp.input")
    found = {}
    for name, address in addresses().items():
        assert b"ALP-RATES" in client.get(address).content.partition(b"<tbody")[2] or name == "dashboard"
        found[name] = statistics.median(bench.seconds(client.get, address) for _ in range(15))
    return found


def crowd(site, pages):
    """Each opens a page, and reads it for up to six seconds."""
    times = []
    errors = []
    end = time.monotonic() + SECONDS

    def visit(number, cookie):
        draw = random.Random(number)
        session = requests.Session()
        session.trust_env = False
        while time.sleep(draw.uniform(0, THINKING)) or time.monotonic() < end:
            start = time.perf_counter()
            try:
                answer = session.get(
                    site.address + draw.choice(pages), cookies=cookie, allow_redirects=False, timeout=60
                )
                errors.extend([answer.status_code] * (answer.status_code != 200))
            except requests.RequestException as error:
                errors.append(error)
            times.append(time.perf_counter() - start)

    names = ("alp.input", "alp.auth", "brv.input", "gld.auth", "operations")
    cookies = [{"sessionid": browser(names[n % 5]).cookies["sessionid"].value} for n in range(USERS)]
    threads = [threading.Thread(target=visit, args=each) for each in enumerate(cookies)]
    for step in (threading.Thread.start, threading.Thread.join):
        for each in threads:
            step(each)
    return times, errors


def report():
    with bench.house(), tempfile.TemporaryDirectory() as folder:
        bench.upload(bench.swaps(200, ["CHR-RATES-H", "DLM-RATES-H"]))
        grow(10_000)
        small = timed()
        grow(990_000)
        for name, large in timed().items():
            print(f"{name}: {large:.3f} s, {large / small[name]:.2f} times its {small[name]:.3f} s (target: 2)")
        site = Installation(
            Path(folder) / "site", DATABASE_URL=url_of_the_test_database(), NOVATE_SECRET_KEY=settings.SECRET_KEY
        )
        site.start("demo", "--only", "web", "--web-processes", "2")
        try:
            times, errors = crowd(site, list(addresses().values()))
        finally:
            site.stop()
    print(
        f"{USERS} users for {SECONDS} s: {len(times):,} pages and {len(errors)} errors (target: 0). Median "
        f"{statistics.median(times):.3f} s, 95th percentile {statistics.quantiles(times, n=20)[-1]:.3f} s"
    )
