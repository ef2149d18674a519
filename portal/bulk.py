"""Writing many rows at once, through COPY."""

from collections.abc import Sequence
from operator import attrgetter

from django.db import connection
from django.db.models import Model


def assign_ids(rows: Sequence[Model]) -> None:
    """Give unsaved rows their ids, so that other rows can point at them before either is written."""
    unnumbered = [row for row in rows if row.pk is None]
    if not unnumbered:
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_get_serial_sequence(%s, 'id')", [rows[0]._meta.db_table])
        cursor.execute("SELECT nextval(%s) FROM generate_series(1, %s)", [cursor.fetchone()[0], len(unnumbered)])
        for row, (number,) in zip(unnumbered, cursor.fetchall(), strict=True):
            row.pk = number


def insert(rows: Sequence[Model], *, unique: str = "") -> None:
    """Insert rows of one model, whose fields must hold plain values that psycopg can write as they are.

    Name a `unique` field, and they go in its order, so that two writers of the same values cannot deadlock.
    """
    if not rows:
        return
    assign_ids(rows)
    meta = rows[0]._meta
    names = [field.attname for field in meta.concrete_fields]
    columns = ", ".join(f'"{field.column}"' for field in meta.concrete_fields)
    with (
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.copy(f'COPY "{meta.db_table}" ({columns}) FROM STDIN') as copy,
    ):
        for row in sorted(rows, key=attrgetter(unique)) if unique else rows:
            copy.write_row([row.__dict__[name] for name in names])
            row._state.adding = False
