"""PostgreSQL advisory locks, by name. They end with their holder, so a killed process leaves none."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import DatabaseError, connection


def _call(function: str, name: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])
        return cursor.fetchone()[0] is not False


def hold_until_commit(name: str, *, shared: bool = False) -> None:
    _call("pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock", name)


@contextmanager
def held(name: str, *, wait: bool) -> Iterator[bool]:
    """Hold a lock across transactions. Gives False if another has it and we are not to wait."""
    got = _call("pg_advisory_lock" if wait else "pg_try_advisory_lock", name)
    try:
        yield got
    finally:
        if got:
            with suppress(DatabaseError):
                _call("pg_advisory_unlock", name)
