"""The `novate` command: Django's own, with the data folder and the database made ready around it."""

import gc
import os
import secrets
import signal
import sys
from contextlib import ExitStack

from django.core.management import execute_from_command_line
from django.db import OperationalError, connections

from portal.launch import LaunchError, folders
from portal.launch.postgres import Embedded

NEED_NO_DATABASE = {
    "help",
    "version",
    "--version",
    "check",
    "columns",
    "catalogue",
    "price_cds",
    "backtest",
    "calc",
    "compress",
    "read",
    "spectacular",
}


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    arguments = sys.argv[1:]
    command = arguments[0] if arguments else "help"
    if not command.startswith("-"):
        # Django names a command after its module, where a hyphen cannot stand.
        command = command.replace("-", "_")
    # Work is shared out by process. On matrices this thin, threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # At its default pace, the collector takes a fifth of the time of a first start.
    gc.set_threshold(100_000, 50, 100)
    # All of these unwind the stack, so that whatever was started is stopped. A shell starts a
    # background job with SIGINT ignored, hence its place in the list.
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            if command in NEED_NO_DATABASE or {"-h", "--help"} & set(arguments):
                os.environ.setdefault("NOVATE_SECRET_KEY", secrets.token_urlsafe(50))
            else:
                _prepare(command, stack)
            execute_from_command_line(["novate", command, *arguments[1:]])
    except LaunchError as error:
        sys.exit(f"novate: {error}")
    except OperationalError as error:
        sys.exit(f"novate: the database cannot be used. Check DATABASE_URL, if it is set.\n{error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _prepare(command: str, stack: ExitStack) -> None:
    folder = folders.data_folder(command)
    os.environ["NOVATE_DATA"] = str(folder)
    embedded = None if os.environ.get("DATABASE_URL") else Embedded(folder)
    if embedded:
        embedded.check_place()
    if embedded or not os.environ.get("NOVATE_SECRET_KEY"):
        folders.make(folder)
        folders.ensure_secret_key(folder)
    if embedded:
        os.environ["DATABASE_URL"] = stack.enter_context(embedded.in_use())
        stack.callback(connections.close_all)
