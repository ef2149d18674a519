"""A whole installation as one zip: a dump of its database, and its secret key."""

import json
import os
import subprocess
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from shutil import copyfileobj
from typing import IO, Any

from django.conf import settings
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from portal.errors import Conflict, Refused
from portal.launch import programs

FORMAT = 1
MANIFEST = "manifest.json"
DUMP = "database.sql"
ENDING = b"-- PostgreSQL database dump complete"


def _start(program: str, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """The embedded server's clients serve an outside one too, of the same version or an earlier one."""
    asked = connection.get_connection_params()
    names = {name: f"PG{name.upper()}" for name in ("host", "port", "user", "password", "sslmode", "sslrootcert")}
    given = {
        variable: str(asked[name]) for name, variable in (names | {"dbname": "PGDATABASE"}).items() if name in asked
    }
    return subprocess.Popen([programs.folder() / program, "-w", *arguments], env=os.environ | given, **streams)


def _check(process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
    if process.wait():
        errors.seek(0)
        raise Refused(
            "failed", f"Nothing was changed. PostgreSQL said: {errors.read().decode(errors='replace')[-1000:]}"
        )


def write(path: Path) -> None:
    """From one snapshot, so the house may be running. The file appears only once it is whole."""
    migrations = sorted(MigrationLoader(connection).applied_migrations or ())
    manifest = {"format": FORMAT, "secret_key": settings.SECRET_KEY, "migrations": migrations}
    with tempfile.TemporaryDirectory(dir=path.parent) as folder, tempfile.TemporaryFile() as errors:
        draft = Path(folder) / path.name
        draft.touch(0o600)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as packed:
            packed.writestr(MANIFEST, json.dumps(manifest))
            with (
                _start("pg_dump", "--no-owner", "--no-privileges", stdout=subprocess.PIPE, stderr=errors) as dump,
                packed.open(DUMP, "w", force_zip64=True) as inside,
            ):
                assert dump.stdout
                copyfileobj(dump.stdout, inside)
            _check(dump, errors)
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(path)


def _manifest(packed: zipfile.ZipFile) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(packed.read(MANIFEST))
    known = MigrationLoader(None)
    if manifest["format"] > FORMAT or any(
        tuple(each)
        not in {*known.disk_migrations, *(old for new in known.replacements.values() for old in new.replaces)}
        for each in manifest["migrations"]
    ):
        raise Refused("too_new", "A later version of Novate made this backup. Upgrade first.")
    # Reading to the end checks the sum too. A dump that was cut short would load with no error.
    tail = b""
    with packed.open(DUMP) as dump:
        while block := dump.read(1 << 20):
            tail = (tail + block)[-500:]
    if ENDING not in tail or not manifest["secret_key"]:
        raise zipfile.BadZipFile
    return manifest


def restore(path: Path, *, overwrite: bool) -> str:
    """In one transaction. Gives the backup's secret key."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
            "AND pid <> pg_backend_pid() AND backend_type = 'client backend'"
        )
        if cursor.fetchone()[0]:
            raise Conflict("in_use", "Something else is using this database. Stop Novate first.")
    if connection.introspection.table_names() and not overwrite:
        raise Conflict("not_empty", "This database holds a house already. To replace it, give --overwrite.")
    with zipfile.ZipFile(path) as packed:
        key = load(packed)
    connection.close()
    return key


def load(packed: zipfile.ZipFile) -> str:
    """Replace all that the database holds."""
    manifest = _manifest(packed)
    with tempfile.TemporaryFile() as errors:
        options = ("--no-psqlrc", "--set=ON_ERROR_STOP=1")
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": errors}
        psql = _start("psql", *options, **streams)
        # It stops reading at its first error.
        with suppress(BrokenPipeError), psql, packed.open(DUMP) as dump:
            assert psql.stdin
            # Servers before 17 do not know this setting.
            start = dump.read(4096).replace(b"SET transaction_timeout = 0;", b"")
            psql.stdin.write(b"BEGIN; DROP SCHEMA public CASCADE; CREATE SCHEMA public;\n" + start)
            copyfileobj(dump, psql.stdin)
            psql.stdin.write(b"\nCOMMIT; ANALYZE;\n")
        _check(psql, errors)
    return str(manifest["secret_key"])
