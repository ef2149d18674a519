"""Writing many rows at once, through COPY."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter, itemgetter
from typing import TypeVar

from django.db import connection
from django.db.models import Model
from django.db.models.base import ModelState

M = TypeVar("M", bound=Model)


def maker(model: type[M]) -> Callable[..., M]:
    """Return a function that makes unsaved rows several times faster than the model does, by checking nothing."""
    defaults = {field.attname: field.get_default() for field in model._meta.concrete_fields}

    def make(**values: object) -> M:
        row = model.__new__(model)
        row.__dict__ = {**defaults, **values, "_state": ModelState()}
        return row

    return make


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
    names = [field.attname for field in rows[0]._meta.concrete_fields]
    ordered = sorted(rows, key=attrgetter(unique)) if unique else rows
    copy(type(rows[0]), names, map(itemgetter(*names), map(vars, ordered)))
    for row in rows:
        row._state.adding = False


def copy(model: type[Model], names: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Insert plain values into these fields, at no cost of a model object for each row."""
    by_name = {field.attname: field.column for field in model._meta.concrete_fields}
    columns = ", ".join(f'"{by_name[name]}"' for name in names)
    with (
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.copy(f'COPY "{model._meta.db_table}" ({columns}) FROM STDIN') as stream,
    ):
        for row in rows:
            stream.write_row(row)
