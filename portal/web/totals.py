"""The sums under a list's columns."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.core.exceptions import FieldError
from django.db.models import F, QuerySet, Sum, Value
from django_tables2.utils import Accessor

Sums = Mapping[str, Mapping[str, Decimal | int]]  # By column, and then by currency. A count's currency is "".


@dataclass(frozen=True)
class Summed:
    """A column to sum, with the paths from a row to its figure and to its currency, if it has one."""

    name: str
    figure: str
    currency: str


def in_database(rows: QuerySet[Any], columns: list[Summed], expressions: Mapping[str, Any]) -> Sums | None:
    """Return the sums from one query, or None if the database does not hold every figure and currency."""
    # Summing rows that are grouped or made distinct would count each once for every row that it joins.
    if rows.query.group_by is not None or rows.query.distinct:
        return None

    def expression(path: str) -> Any:
        return expressions.get(path, F(path)) if path else Value("")

    currencies = {f"currency_of_{column.name}": expression(column.currency) for column in columns}
    figures = {f"sum_of_{column.name}": Sum(expression(column.figure)) for column in columns}
    try:
        groups = rows.order_by().prefetch_related(None).values(**currencies).annotate(**figures)
    except FieldError:
        return None
    return _added(
        (column.name, group[f"currency_of_{column.name}"], group[f"sum_of_{column.name}"])
        for group in groups
        for column in columns
    )


def of_records(records: Iterable[Any], columns: list[Summed]) -> Sums:
    """Return the sums over rows that have been worked out."""
    return _added(
        (column.name, _at(record, column.currency) if column.currency else "", _at(record, column.figure))
        for record in records
        for column in columns
    )


def _at(record: Any, path: str) -> Any:
    return Accessor(path).resolve(record, quiet=True)


def _added(figures: Iterable[tuple[str, object, Decimal | int | None]]) -> Sums:
    sums: dict[str, dict[str, Decimal | int]] = defaultdict(lambda: defaultdict(int))
    for name, currency, figure in figures:
        if figure is not None:
            sums[name][str(currency)] += figure
    return {name: dict(by_currency) for name, by_currency in sums.items()}
