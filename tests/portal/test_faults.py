"""Real processes, killed in the middle of their work. A lock on a table that the work writes late holds it there."""

import signal
import threading
from contextlib import suppress
from itertools import count

import psutil
import psycopg
import pytest
import requests

from portal.launch.postgres import Embedded
from tests.house import CDS, SWAP, table
from tests.installations import Installation, is_gone, url_of_the_test_database, wait_until
from tests.stored import HOUSES

pytestmark = pytest.mark.thorough
NUMBERS = count()


class House:
    def __init__(self, installation, url):
        self.installation = installation
        self.url = url
        names = ("source", "alp.input", "brv.input", "brv.auth", "treasury", "risk")
        script = "from portal.people.tokens import issue; from portal.clock import now; "
        script += f"print(*[issue(user=User.objects.get(username=each), now=now()) for each in {names}])"
        self.tokens = dict(zip(names, installation.run("shell", "-c", script).stdout.split()[-6:], strict=True))

    def post(self, name, route, file=None, at=None, **fields):
        with requests.Session() as session:
            session.trust_env = False
            session.headers["Authorization"] = f"Token {self.tokens[name]}"
            address = f"{(at or self.installation).address}/api/v1/{route}"
            return session.post(address, fields, files=file and {"file": table(file)}, timeout=240)

    def one(self, sql):
        with suppress(psycopg.OperationalError), psycopg.connect(self.url) as connection:
            return connection.execute(sql).fetchone()[0]

    def settle(self):
        wait_until(lambda: self.one("SELECT count(*) FROM portal_job WHERE status IN ('pending', 'running')") == 0)
        wait_until(lambda: self.one("SELECT sandbox_time = sandbox_target FROM portal_house"))

    def is_serving(self):
        with suppress(OSError):
            return self.installation.fetch("/healthz")

    def is_sound(self):
        verified = self.installation.run("verify")
        assert verified.returncode == 0, verified.stdout
        return self.one("SELECT count(*) FROM portal_job WHERE status = 'failed'") == 0


@pytest.fixture(scope="module")
def house(scratch):
    installation = Installation(scratch / "faults")
    assert installation.run("restore", HOUSES[-1]).returncode == 0
    installation.start("demo")
    yield House(installation, Embedded(installation.folder).url)
    installation.stop()


# Each gives the table to hold, what starts the work, and a count that it must raise by exactly one.
def upload(house):
    name = f"KILL{next(NUMBERS)}"
    effects = f"SELECT count(*) / 2.0 FROM trades_contract WHERE reference = '{name}'"
    return "trades_tally", lambda: house.post("source", "uploads/", [SWAP | {"trade_id": name}], kind="trades"), effects


def compression(house):
    name = f"Killed {next(NUMBERS)} SA"
    house.post("source", "uploads/", [CDS | {"trade_id": name + n, "reference": name} for n in "12"], kind="trades")
    house.settle()
    ids = house.one(
        "SELECT array_agg(c.id) FROM trades_contract c JOIN portal_account a ON a.id = account_id "
        f"WHERE a.code = 'ALP-CDS-H' AND reference LIKE '{name}%'"
    )
    order = [{"group": "G", "contract_id": f"NV{each:010}"} for each in ids]
    effects = "SELECT count(*) FROM trades_event WHERE kind = 'compression'"
    return "trades_tally", lambda: house.post("alp.input", "uploads/", order, kind="compression"), effects


def approval(house):
    fields = {"type": "deposit", "account": "BRV-FX-H", "asset": "EUR", "amount": "1"}
    route = f"collateral/instructions/{house.post('brv.input', 'collateral/instructions/', **fields).json()['id']}/"
    house.post("brv.auth", route + "authorise/")
    effects = (
        "SELECT amount FROM collateral_balance JOIN portal_account a ON a.id = account_id "
        "WHERE a.code = 'BRV-FX-H' AND asset_id = 'EUR'"
    )
    return "portal_auditentry", lambda: house.post("treasury", route + "approve/"), effects


def margin_run(house):
    return "margin_position", lambda: house.post("risk", "margin/run/"), "SELECT count(*) FROM margin_run"


def victims(house, which, backend):
    if which == "postgres":
        return [psutil.Process(backend).parent()]
    family = psutil.Process(house.installation.process.pid).children(recursive=True)
    own = [each for each in family if not is_gone(each) and which in each.cmdline()]
    # Of the workers, the busy one is killed and so is the idle one, which holds their queue's lock.
    return [each for each in own if not each.children()]


@pytest.mark.xdist_group("faults")
@pytest.mark.parametrize(
    ("which", "work"),
    [
        *(("qcluster", each) for each in (upload, compression, margin_run)),
        *(("granian", each) for each in (upload, approval)),
        *(("postgres", each) for each in (upload, compression, approval, margin_run)),
    ],
)
def test_work_that_is_killed_half_way_takes_effect_once(house, which, work):
    held, start, effects = work(house)
    before = house.one(effects)

    def attempt():
        with suppress(requests.RequestException):
            start()

    with suppress(psycopg.OperationalError), psycopg.connect(house.url) as holder:
        holder.execute(f"LOCK TABLE {held} IN SHARE MODE")
        (thread := threading.Thread(target=attempt)).start()
        backend = wait_until(
            lambda: house.one(f"SELECT min(pid) FROM pg_locks WHERE NOT granted AND relation = '{held}'::regclass")
        )
        assert house.one(effects) == before
        killed = victims(house, which, backend)
        site = victims(house, "granian", backend)
        for each in killed:
            each.kill()
        wait_until(lambda: all(map(is_gone, killed)))
        # Or it would go on, once the lock is let go, until it noticed.
        wait_until(lambda: which != "postgres" or not psutil.pid_exists(backend))
    thread.join()
    # The web server is started again after PostgreSQL, and might answer once before that.
    wait_until(lambda: which != "postgres" or all(map(is_gone, site)))
    wait_until(house.is_serving)
    house.settle()
    if work is approval:
        # A dying PostgreSQL may yet have let it commit.
        first = 200 if house.one(effects) == before else 409
        assert [start().status_code for _ in range(2)] == [first, 409]
    assert house.one(effects) == before + 1


@pytest.mark.xdist_group("faults")
def test_a_serve_that_is_killed_outright_takes_its_children_and_starts_again(house):
    children = psutil.Process(house.installation.process.pid).children(recursive=True)
    house.installation.stop(signal.SIGKILL)
    wait_until(lambda: all(map(is_gone, children)))
    house.installation.start("demo")
    assert house.is_sound()


def test_two_clusters_and_two_web_servers_share_one_database(stored, scratch):
    url = url_of_the_test_database()
    hosts = [Installation(scratch / f"host{n}", DATABASE_URL=url, NOVATE_SECRET_KEY="shared") for n in range(4)]
    try:
        for host, part in zip(hosts, ("web", "web", "workers", "workers"), strict=True):
            host.start("demo", "--only", part)
        house = House(hosts[0], url)
        wait_until(lambda: house.one("SELECT count(*) FROM portal_heartbeat") == 2)
        # Each file goes to both, so each trade is sent twice.
        for n in range(12):
            house.post("source", "uploads/", [SWAP | {"trade_id": f"TWICE{n // 2}"}], hosts[n % 2], kind="trades")
        for host in hosts[:2]:
            assert house.post("risk", "clock/advance/", at=host, to="2026-12-24T05:45+01:00").status_code == 200
        house.settle()
        assert house.one("SELECT count(*) FROM trades_contract WHERE reference LIKE 'TWICE%'") == 12
        assert house.one("SELECT count(*) FROM margin_run WHERE day = '2026-12-24'") == 1
        (report,) = hosts[0].api("reports/?report=ac0102e&date=2026-12-24", house.tokens["alp.input"])["results"]
        assert b"ALP-RATES-H" in hosts[1].fetch(f"/api/v1/reports/{report['id']}/download/", house.tokens["alp.input"])

        hosts[2].stop(signal.SIGKILL)
        house.post("source", "uploads/", [SWAP | {"trade_id": "ALONE"}], kind="trades")
        house.settle()
        assert house.one("SELECT count(*) FROM trades_contract WHERE reference = 'ALONE'") == 2
        assert house.is_sound()
    finally:
        for host in hosts:
            host.stop()
