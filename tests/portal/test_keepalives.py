"""Both ends of a database connection over TCP watch for the loss of the other."""

import json
import subprocess
import sys

import pytest

from portal.launch.postgres import Embedded
from tests.installations import Installation, free_port

ASK = """
import django, json, socket
django.setup()
from django.db import connection
with connection.cursor() as cursor:
    cursor.execute("SELECT name, setting::int FROM pg_settings WHERE name ~ '^tcp_|^client_connection_check'")
    server = dict(cursor.fetchall())
own = socket.fromfd(connection.connection.fileno(), socket.AF_INET, socket.SOCK_STREAM)
names = ("TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT", "TCP_USER_TIMEOUT")
print(json.dumps(server | {name: own.getsockopt(socket.IPPROTO_TCP, getattr(socket, name)) for name in names}))
"""

pytestmark = [pytest.mark.thorough, pytest.mark.skipif(sys.platform != "linux", reason="It reads Linux's options")]


@pytest.fixture(scope="module")
def options_with(scratch):
    """Gives a function that returns what both ends have set, for a DATABASE_URL with this query."""
    house = Installation(scratch / "tcp", NOVATE_SECRET_KEY="test", DJANGO_SETTINGS_MODULE="portal.settings")
    house.folder.mkdir()
    house.folder.chmod(0o711)
    server = Embedded(house.folder)
    port = free_port()

    def ask(query=""):
        environment = house.environment | {"DATABASE_URL": f"postgres://novate@127.0.0.1:{port}/postgres{query}"}
        return json.loads(subprocess.check_output([sys.executable, "-c", ASK], env=environment))

    with server.in_use():
        server._run("pg_ctl", "stop", "--wait", "-D", server.data)
        listening = f"-h 127.0.0.1 -p {port} -k ''"
        server._run("pg_ctl", "start", "--wait", "-D", server.data, "-l", server.data / "log", "-o", listening)
        yield ask


def test_the_server_drops_a_lost_client_within_a_minute(options_with):
    found = options_with()
    idle_seconds = found["tcp_keepalives_idle"] + found["tcp_keepalives_interval"] * found["tcp_keepalives_count"]
    assert found["tcp_user_timeout"] > 0
    assert found["client_connection_check_interval"] > 0
    assert idle_seconds + (found["tcp_user_timeout"] + found["client_connection_check_interval"]) / 1000 < 60


def test_the_client_drops_a_lost_server_within_a_minute(options_with):
    found = options_with()
    assert found["TCP_KEEPIDLE"] + found["TCP_KEEPINTVL"] * found["TCP_KEEPCNT"] < 60
    assert 0 < found["TCP_USER_TIMEOUT"] < 60_000


def test_what_the_url_gives_is_kept_at_both_ends(options_with):
    found = options_with("?keepalives_idle=77&options=-c%20tcp_keepalives_idle%3D88")
    assert found == options_with() | {"TCP_KEEPIDLE": 77, "tcp_keepalives_idle": 88}
