"""What an edit changed in a record, in words that have the old value and the new."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import time
from decimal import Decimal
from typing import Any

from django.contrib.auth.hashers import is_password_usable
from django.db.models import Field, Model

from portal import money


@dataclass(frozen=True)
class Snapshot:
    """A record as the database had it at one moment."""

    title: str
    values: dict[str, str]  # By the field's name.
    labels: dict[str, str]

    @property
    def listed(self) -> str:
        return ", ".join(f"{self.labels[name]} {value}" for name, value in self.values.items() if value != _EMPTY)


_EMPTY = "empty"


def snapshot(thing: Model, names: Iterable[str]) -> Snapshot:
    """Return those of a record's fields that are among the names. It never holds a password, or its hash."""
    wanted = set(names)
    fields = [field for field in thing._meta.concrete_fields if field.name in wanted]
    values = {field.name: _shown(thing, field) for field in fields}
    labels = {field.name: label(field) for field in fields}
    return Snapshot(str(thing), values, labels)


def label(field: "Field[Any, Any]") -> str:
    return str(field.verbose_name).replace(" pct", " %").replace("cut off", "cut-off")


def _shown(thing: Model, field: "Field[Any, Any]") -> str:
    value = getattr(thing, field.name)
    if field.name == "password":
        return "set" if value and is_password_usable(value) else _EMPTY
    if value in (None, "", []):
        return _EMPTY
    if field.choices:
        return str(dict(field.flatchoices).get(value, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal):
        return money.plain(value)
    if isinstance(value, time):
        return value.isoformat("seconds" if value.second else "minutes")
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def changed_fields(old: Snapshot, new: Snapshot) -> dict[str, str]:
    """Return a phrase for each field that differs, by the field's name."""
    return {
        name: f"{new.labels[name]} from {old.values[name]} to {value}"
        for name, value in new.values.items()
        if old.values[name] != value
    }


def changed_rows(old: dict[Any, Snapshot], new: dict[Any, Snapshot]) -> Iterator[str]:
    """Yield a phrase for each row of a table that was removed, changed or added. Both are by the rows' keys."""
    for key, row in old.items():
        if key not in new:
            yield f"removed {row.title}: {row.listed}"
        elif changes := changed_fields(row, new[key]):
            yield f"{row.title}: {', '.join(changes.values())}"
    for key, row in new.items():
        if key not in old:
            yield f"added {row.title}: {row.listed}"
