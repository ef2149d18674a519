"""The web server and the workers, kept running as children of one command."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from portal.launch import LaunchError

LOOPBACK = "127.0.0.1"
START_SECONDS = 60
STOP_SECONDS = 5


def require_free(port: int, host: str = LOOPBACK) -> None:
    if not 0 < port < 65536:
        raise LaunchError(f"{port} is not a port. Choose one from 1 to 65535.")
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((host, port))
        except PermissionError:
            raise LaunchError(f"You may not listen on port {port}. Choose another with --port.") from None
        except OSError:
            raise LaunchError(
                f"Port {port} is already in use. Stop what uses it, or choose another with --port."
            ) from None


class Child:
    """A program in a process group of its own, so that it can be stopped with all that it started."""

    def __init__(self, name: str, *arguments: str) -> None:
        self.name = name
        # -P keeps the working folder off the import path.
        self.command = [sys.executable, "-P", "-m", *arguments]
        self.start()

    def start(self) -> None:
        self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, start_new_session=True)

    @property
    def is_dead(self) -> bool:
        return self.process.poll() is not None

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def serve(port: int, *, on_ready: Callable[[], None], sftp_port: int | None = None) -> None:
    """Run until interrupted, starting again any child that dies."""
    children: list[Child] = []
    try:
        children.append(Child("workers", "portal", "qcluster"))
        web = ["--interface=wsgi", f"--host={LOOPBACK}", f"--port={port}", "--blocking-threads=8", "--log-level=error"]
        children.append(Child("web server", "granian", *web, "--workers-kill-timeout=2", "portal.wsgi:application"))
        if sftp_port:
            children.append(Child("SFTP server", "portal", "sftp", f"--port={sftp_port}"))
        _wait_until_healthy(port, children)
        on_ready()
        while True:
            time.sleep(1)
            for child in children:
                if child.is_dead:
                    print(f"novate: the {child.name} stopped, and will be started again.", file=sys.stderr)
                    child.kill()
                    child.start()
    except KeyboardInterrupt:
        pass
    finally:
        _stop(children)


def _wait_until_healthy(port: int, children: list[Child]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while time.monotonic() < deadline:
        if dead := [child.name for child in children if child.is_dead]:
            raise LaunchError(f"The {dead[0]} did not start; the reason is printed above.")
        connection = http.client.HTTPConnection(LOOPBACK, port, timeout=10)
        with suppress(OSError, http.client.HTTPException):
            connection.request("GET", "/healthz")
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
