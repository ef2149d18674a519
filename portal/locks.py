"""PostgreSQL advisory locks, by name. They end with their holder, so a killed process leaves none."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from django.db import DatabaseError, connection, transaction
from django.db.models import Model


class NotLocked(AssertionError):
    """A function was called without a lock that it relies on. That is a fault in the code, and never a user's."""


def _call(function: str, name: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])
        return cursor.fetchone()[0] is not False


def hold_until_commit(name: str, *, shared: bool = False) -> None:
    """Wait for a lock, and hold it until the transaction ends. Any number of holders can share one."""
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


@dataclass(frozen=True)
class _Note:
    """The record that a transaction holds some locks. It does nothing when it is called."""

    kind: str
    keys: frozenset[Hashable]

    def __call__(self) -> None:
        pass


def note_held(kind: str, keys: Iterable[Hashable]) -> None:
    """Record that this transaction has just locked these things, so that `assert_held` can check it.

    The record is kept among Django's callbacks for the commit, which end just as locks do: with the transaction, or
    with a rollback to an earlier savepoint.
    """
    transaction.on_commit(_Note(kind, frozenset(keys)))


def assert_held(kind: str, keys: Iterable[Hashable]) -> None:
    """Raise `NotLocked` unless this transaction holds the lock on each of these things. It makes no query."""
    unlocked = set(keys)
    for _, note, _ in reversed(connection.run_on_commit):
        if not unlocked:
            return
        if isinstance(note, _Note) and note.kind == kind:
            unlocked -= note.keys
    if unlocked:
        raise NotLocked(f"This needs the lock on {kind} {', '.join(sorted(map(str, unlocked)))}, which is not held.")


def note_row(row: Model) -> None:
    """Record that this row has just been read with `select_for_update`."""
    note_held(row._meta.label_lower, [row.pk])


def assert_row_held(row: Model) -> None:
    """Raise `NotLocked` unless this transaction has locked the row."""
    assert_held(row._meta.label_lower, [row.pk])
