"""The web server and the workers, kept running as children of one command."""

import ctypes
import errno
import http.client
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from portal.launch import LaunchError
from portal.launch.postgres import Embedded

LOOPBACK = "127.0.0.1"
START_SECONDS = 60
STOP_SECONDS = 5
logger = logging.getLogger(__name__)


def require_free(port: int, host: str = LOOPBACK) -> None:
    if not 0 < port < 65536:
        raise LaunchError(f"{port} is not a port. Choose one from 1 to 65535.")
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((host, port))
        except PermissionError:
            raise LaunchError(f"You may not listen on port {port}. Choose another with --port.") from None
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise LaunchError(f"{host} is no IPv4 address of this machine. Choose another with --host.") from None
            raise LaunchError(
                f"Port {port} is already in use. Stop what uses it, or choose another with --port."
            ) from None


def _die_with_parent() -> None:
    """So that a `serve` that is killed outright leaves its port free."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(1, signal.SIGTERM)  # PR_SET_PDEATHSIG


class Child:
    """A program in a process group of its own, so that it can be stopped with all that it started."""

    def __init__(self, name: str, *arguments: str, is_well: Callable[[], bool] = lambda: True) -> None:
        self.name = name
        self.is_well = is_well
        # -P keeps the working folder off the import path.
        self.command = [sys.executable, "-P", "-m", *arguments]

    def start(self) -> None:
        self.process = subprocess.Popen(
            self.command, stdin=subprocess.DEVNULL, start_new_session=True, preexec_fn=_die_with_parent
        )

    @property
    def is_dead(self) -> bool:
        return self.process.poll() is not None

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def web_server(host: str, port: int, processes: int) -> Child:
    options = [
        f"--host={host}",
        f"--port={port}",
        f"--workers={processes}",
        "--blocking-threads=8",
        "--log-level=error",
    ]
    options += ["--interface=wsgi", "--workers-kill-timeout=2"]
    return Child("web server", "granian", *options, "portal.wsgi:application")


def serve(
    children: list[Child], site: tuple[str, int] | None, database: Embedded | None, on_ready: Callable[[], None]
) -> None:
    """Run until interrupted, starting again whatever dies."""
    started: list[Child] = []
    try:
        for child in children:
            child.start()
            started.append(child)
        if site:
            _wait_until_healthy(*site, children)
        on_ready()
        while True:
            time.sleep(1)
            try:
                is_revived = bool(database and database.revive())
            except LaunchError as error:
                logger.error("%s", error)
                continue
            for child in children:
                if is_revived or child.is_dead or not child.is_well():
                    logger.warning("Starting the %s again%s.", child.name, ", after PostgreSQL" if is_revived else "")
                    child.kill()
                    child.start()
    except KeyboardInterrupt:
        pass
    finally:
        _stop(started)


def _wait_until_healthy(host: str, port: int, children: list[Child]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        if dead := [child.name for child in children if child.is_dead]:
            raise LaunchError(f"The {dead[0]} did not start; the reason is printed above.")
        connection = http.client.HTTPConnection(host, port, timeout=10)
        with suppress(OSError, http.client.HTTPException):
            connection.request("GET", "/healthz", headers={"Host": LOOPBACK})
            if connection.getresponse().status == 200:
                connection.close()
                return
        connection.close()
        time.sleep(0.1)
    raise LaunchError(f"The site did not answer within {START_SECONDS} seconds.")


def _stop(children: list[Child]) -> None:
    # A second Ctrl-C must not cut the clean-up short.
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.SIG_IGN)
    for child in children:
        child.process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for child in children:
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(max(deadline - time.monotonic(), 0))
        # A job cut off here is rolled back whole, and runs again after the next start.
        child.kill()
