"""Every test with a database starts on the same small house: ALP, BRV and CHR, empty, at 10:00 on 21 December 2026."""

import shutil
import tempfile
from contextlib import nullcontext
from pathlib import Path

import psycopg
import pytest
from django.conf import settings
from django.core.management import call_command
from django.db import connection, connections
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from clearing.demo import cast, treasury
from clearing.margin import runs
from portal import clock, scheduler
from portal.launch.postgres import Embedded
from portal.models import Account, Client, Member, User
from portal.operating import head_start
from tests.house import fund_all, set_clock
from tests.installations import Installation, connected_to, copy_of
from tests.stored import HOUSES

hypothesis_settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The demo takes long to start, so one process runs every test that needs it."""
    for item in items:
        if "demo" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("demo"))
        elif "stored" in item.fixturenames:
            item.add_marker(pytest.mark.thorough)
        if "funded" in item.fixturenames and "committed" not in item.fixturenames:
            item.add_marker(pytest.mark.django_db)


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
            admin.execute("ALTER SYSTEM SET fsync = off")
            admin.execute("SELECT pg_reload_conf()")
        yield server
        connections.close_all()


@pytest.fixture(scope="session")
def django_db_modify_db_settings(postgres):
    settings.DATABASES["default"].update(
        NAME="postgres", USER="novate", PASSWORD="", HOST=str(postgres.sockets), PORT="", OPTIONS={}
    )


@pytest.fixture(scope="session")
def empty_house(django_test_environment, django_db_modify_db_settings, django_db_blocker):
    """The name of a database that holds a live house with nothing in it. Tests copy it, and never change it."""
    with django_db_blocker.unblock():
        with connection.cursor() as cursor:
            cursor.execute("CREATE DATABASE empty_house")
        with connected_to("empty_house"):
            head_start.take()
            call_command("migrate", verbosity=0, skip_checks=True)
    return "empty_house"


@pytest.fixture(scope="session")
def django_db_setup(empty_house, django_db_blocker):
    with django_db_blocker.unblock():
        with connection.cursor() as cursor:
            cursor.execute(f"CREATE DATABASE small_house TEMPLATE {empty_house}")
        connection.close()
        connection.settings_dict["NAME"] = "small_house"
        cast.create()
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
def live_house(empty_house, django_db_blocker):
    """A private live house with nothing in it: no members, no market data, and none of the sandbox's stand-ins."""
    with django_db_blocker.unblock(), copy_of(empty_house):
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
