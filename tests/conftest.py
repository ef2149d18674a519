"""Every test with a database starts on the same small house: ALP, BRV and CHR, empty, at 10:00 on 21 December 2026."""

import gc
import shutil
import signal
import tempfile
from contextlib import nullcontext
from functools import lru_cache
from pathlib import Path

import psycopg
import pytest
from django.conf import settings
from django.core.management import call_command
from django.db import connection, connections
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from clearing.demo.rules import synthetic
from clearing.demo.services import members, treasury
from clearing.margin.services import runs
from clearing.prices.models import FirmDay
from clearing.prices.rules.firm_days import other_clearing_days
from clearing.products.models import Constituent, Reference
from portal import clock, scheduler
from portal.calendars import HouseCalendar
from portal.launch.postgres import Embedded
from portal.models import Account, Client, Member, User
from portal.operating import empty_house
from tests import timetables
from tests.clearing.helpers.events import MAIN, NAME
from tests.clearing.helpers.porting import CLIENT, NEW, OLD, SEASONED, M
from tests.house import CDS, SWAP, add_account, clear, fund, fund_all, set_clock
from tests.installations import Installation, connected_to, copy_of
from tests.stored import HOUSES

hypothesis_settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The demo and the stored house take long to start, so their tests are thorough. One process runs the demo's.

    So is each case but the first of a test that is marked `first_case_is_quick`.
    """
    seen = set()
    for item in items:
        if item.get_closest_marker("first_case_is_quick"):
            if item.function in seen:
                item.add_marker(pytest.mark.thorough)
            seen.add(item.function)
        if "demo" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("demo"))
        if "demo" in item.fixturenames or "stored" in item.fixturenames:
            item.add_marker(pytest.mark.thorough)
        if "funded" in item.fixturenames and "committed" not in item.fixturenames:
            item.add_marker(pytest.mark.django_db)


def pytest_sessionstart():
    """Let the programs that tests start hear Ctrl-C. A shell's background job ignores it, and so would its children."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """Spare the garbage collector from searching, again and again, all that has been imported."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def made_up_market_remembered():
    """Each margin run makes up its history anew, and most tests pass through the same few days."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(synthetic, "stand_in", lru_cache(maxsize=1000)(synthetic.stand_in))
        yield


@pytest.fixture(scope="session")
def scratch():
    """A folder that PostgreSQL's own user can pass through when the tests run as root, which pytest's is not."""
    folder = Path(tempfile.mkdtemp(prefix="novate-tests-", dir="/tmp"))
    folder.chmod(0o711)
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture(scope="session")
def postgres(scratch):
    server = Embedded(scratch)
    server.check_place()
    with server.in_use():
        with psycopg.connect(server.url, autocommit=True) as admin:
            # No test here outlives its server. Those that kill one have their own.
            for setting in ("fsync", "synchronous_commit", "full_page_writes", "jit"):
                admin.execute(f"ALTER SYSTEM SET {setting} = off")
            admin.execute("SELECT pg_reload_conf()")
        yield server
        connections.close_all()


@pytest.fixture(scope="session")
def django_db_modify_db_settings(postgres):
    settings.DATABASES["default"].update(
        NAME="postgres", USER="novate", PASSWORD="", HOST=str(postgres.sockets), PORT="", OPTIONS={}
    )


@pytest.fixture(scope="session")
def blank_database(django_test_environment, django_db_modify_db_settings, django_db_blocker):
    """The name of a database that holds a live house with nothing in it. Tests copy it, and never change it."""
    with django_db_blocker.unblock():
        with connection.cursor() as cursor:
            cursor.execute("CREATE DATABASE empty_house")
        with connected_to("empty_house"):
            empty_house.load_if_blank()
            call_command("migrate", verbosity=0, skip_checks=True)
    return "empty_house"


@pytest.fixture(scope="session")
def django_db_setup(blank_database, django_db_blocker):
    with django_db_blocker.unblock():
        with connection.cursor() as cursor:
            cursor.execute(f"CREATE DATABASE small_house TEMPLATE {blank_database}")
        connection.close()
        connection.settings_dict["NAME"] = "small_house"
        members.create()
        others = Member.objects.exclude(code__in=["ALP", "BRV", "CHR"])
        User.objects.filter(client__member__in=others).delete()
        for model in (User, Account, Client):
            model.objects.filter(member__in=others).delete()
        others.delete()
        set_clock("2026-12-21T10:00+01:00")
        treasury.create(clock.now().date(), clock.now())
        runs.run(clock.now())


@pytest.fixture(autouse=True)
def reports_if_asked_for(request):
    """The timetable's reports take as long as the rest of its day."""
    with nullcontext() if request.node.get_closest_marker("reports") else scheduler.without_reports():
        yield


@pytest.fixture(autouse=True)
def steps_asked_for(request, monkeypatch):
    """A test that names its subjects runs only their steps of the timetable. Any other runs them all."""
    marker = request.node.get_closest_marker("steps")
    if marker and not request.node.get_closest_marker("whole_day"):
        timetables.keep_only(marker.args, monkeypatch)


@pytest.fixture
def funded(request):
    """Every account has cover for whatever a test trades."""
    request.getfixturevalue("committed" if "committed" in request.fixturenames else "db")
    fund_all()


@pytest.fixture
def committed(django_db_setup, django_db_blocker):
    """A private copy of the database, for tests that commit. The books cannot be truncated, so it is dropped whole."""
    with django_db_blocker.unblock(), copy_of(connection.settings_dict["NAME"]):
        yield


@pytest.fixture
def live_house(blank_database, django_db_blocker):
    """A private live house with nothing in it: no members, no market data, and none of the sandbox's stand-ins."""
    with django_db_blocker.unblock(), copy_of(blank_database):
        yield


@pytest.fixture(scope="session")
def restored(django_db_modify_db_settings, postgres, scratch):
    with psycopg.connect(postgres.url, autocommit=True) as admin:
        admin.execute("CREATE DATABASE restored")
    target = Installation(scratch / "restored", DATABASE_URL=postgres.url.replace("/postgres?", "/restored?"))
    done = target.run("restore", HOUSES[-1])
    assert done.returncode == 0, done.stderr


@pytest.fixture
def stored(restored, django_db_blocker):
    """A private copy of the newest stored house, which has one of everything."""
    with django_db_blocker.unblock(), copy_of("restored"):
        yield


@pytest.fixture(scope="session")
def demo(scratch):
    """The real demo, with its own PostgreSQL, web server and workers."""
    installation = Installation(scratch / "demo")
    installation.start("demo", "--date", "2026-12-21")
    yield installation
    installation.stop()


@pytest.fixture
def public():
    folder = Path(__file__).resolve().parents[2] / "shared" / "public"
    if not folder.is_dir():
        pytest.skip("../shared/public, which holds files that others published, is not beside this checkout")
    return folder


@pytest.fixture
def listed(funded):
    """The name is 8% of the index."""
    index = Reference.objects.create(name=MAIN, family="Europe Main", series=46, coupons_bp=[100])
    for name, weight in ((NAME, 8), ("Korvath Stahl AG", 23), ("Others SA", 69)):
        entity = Reference.objects.create(name=name, coupons_bp=[25, 100, 300, 500])
        Constituent.objects.create(index=index, entity=entity, weight_pct=weight)


@pytest.fixture
def client_at_alp(db):
    fund({OLD: 50 * M, "BRV-RATES-H": 10**9, "ALP-RATES-H": 10**9})
    add_account(NEW, "individual", CLIENT, funds=0)
    clear(SEASONED, SWAP | {"account": OLD, "notional": 30 * M, "desk": "SECRET"})


@pytest.fixture
def held(funded):
    """Three members hold one name. No day of the test's is a Firm Day unless it says so."""
    FirmDay.objects.bulk_create(FirmDay(date=day) for day in other_clearing_days(2026, HouseCalendar())[:30])
    clear(CDS, CDS | {"account": "CHR-CDS-C1"})
