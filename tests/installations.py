"""Running Novate as an operator does: as a command, with real processes."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import psutil
from django.db import connection

CHECKOUT = Path(__file__).resolve().parent.parent
_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def url_of_the_test_database():
    return "postgres://novate@/{NAME}?host={HOST}".format(**connection.settings_dict)


@contextmanager
def connected_to(database):
    original = connection.settings_dict["NAME"]
    connection.close()
    connection.settings_dict["NAME"] = database
    try:
        yield
    finally:
        connection.close()
        connection.settings_dict["NAME"] = original


@contextmanager
def copy_of(template):
    copy = f"copy_{uuid4().hex}"
    with connection.cursor() as cursor:
        # A thread of an earlier test may have left its connection open, and a database in use cannot be copied.
        cursor.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = %s AND pid <> pg_backend_pid() AND backend_type = 'client backend'",
            [template],
        )
        cursor.execute(f"CREATE DATABASE {copy} TEMPLATE {template}")
    try:
        with connected_to(copy):
            yield
    finally:
        with connection.cursor() as cursor:
            cursor.execute(f"DROP DATABASE {copy} WITH (FORCE)")


def wait_until(condition, seconds=240):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "Gave up waiting"
        time.sleep(0.1)
    return result


class Installation:
    def __init__(self, folder, code=CHECKOUT, **environment):
        self.folder = folder
        self.port = free_port()
        self.process = None
        self.address = f"http://127.0.0.1:{self.port}"
        self.log = folder.with_suffix(".log")
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("NOVATE_", "DATABASE_URL"))
        }
        self.environment = inherited | {"NOVATE_DATA": str(folder), "PYTHONPATH": str(code)} | environment

    def run(self, *arguments, **environment):
        command = [sys.executable, "-m", "portal", *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment | environment, cwd="/", capture_output=True, text=True, timeout=240
        )

    def start(self, *arguments):
        command = [sys.executable, "-m", "portal", *arguments, "--port", str(self.port)]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(command, env=self.environment, cwd="/", stdout=log, stderr=log)
        try:
            # Filling a demo takes minutes on a busy machine.
            wait_until(lambda: "Ctrl-C" in self.log.read_text() or self.process.poll() is not None, seconds=900)
        except AssertionError:
            self.stop()
            raise
        assert self.process.poll() is None, self.log.read_text()
        return self.log.read_text()

    def processes(self):
        found = [psutil.Process(self.process.pid)]
        with suppress(FileNotFoundError):
            found.append(psutil.Process(int((self.folder / "postgres/postmaster.pid").read_text().split()[0])))
        return [each for parent in found for each in (parent, *parent.children(recursive=True))]

    def stop(self, how=signal.SIGTERM):
        if self.process and self.process.poll() is None:
            self.process.send_signal(how)
            self.process.wait(60)

    def fetch(self, path, token=None):
        request = urllib.request.Request(
            self.address + path, headers={"Authorization": f"Token {token}"} if token else {}
        )
        with _NO_PROXY.open(request, timeout=60) as response:
            return response.read()

    def api(self, route, token):
        return json.loads(self.fetch(f"/api/v1/{route}", token))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
