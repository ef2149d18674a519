"""The Cleared Trades Report's rows, which PostgreSQL writes itself."""

import json
from collections.abc import Iterator
from typing import IO, Any

from django.db import connection
from django.db.models import Q, QuerySet

from clearing.products.models import Terms
from clearing.trades.files import exports
from clearing.trades.files.columns import VALUE_EXTRAS
from clearing.trades.models import Contract
from clearing.valuation.rules.holdings import is_quoted_in_notional, paid_in
from portal import money
from portal.exports import csv_cell
from reports.catalogue.declarations import Occasion, Row
from reports.selectors.contract_values import ContractValues

COLUMNS = [*exports.CONTRACT_COLUMNS, *VALUE_EXTRAS]

_STOCK = """
    FROM trades_contract c JOIN portal_account a ON a.id = c.account_id {join}
    WHERE a.member_id = ANY(%(members)s) AND c.created_at <= %(now)s AND (c.ended_at IS NULL OR c.ended_at > %(now)s)
"""
# What a value depends on beside the terms. Neither is ever null, so that a hash can join on them.
_TRADED = "CASE WHEN c.terms_id = ANY(%(credits)s) THEN greatest(c.trade_date, %(long_ago)s) ELSE %(long_ago)s END"
_UNPAID = "greatest(c.upfront_date, %(day)s)"
_PARIS = "(c.created_at AT TIME ZONE 'Europe/Paris')"
_COST = "CASE WHEN g.inverts THEN c.position::float8 / c.rate::float8 ELSE c.position::float8 * c.rate::float8 END"


def _text(column: str) -> str:
    """Return the SQL for a column of free text, guarded as in any export so that it cannot become a formula."""
    return f"CASE WHEN {column} ~ '^(''*[=+@-]|[\\t\\r])' THEN '''' || {column} ELSE nullif({column}, '') END"


_SQL_BY_COLUMN = {
    "contract_id": "'NV' || lpad(c.id::text, 10, '0')",
    "status": "'live'",
    "trade_id": _text("c.reference"),
    "account": "a.code",
    "counterparty_account": f"'{exports.HOUSE}'",
    "direction": "CASE WHEN c.position > 0 THEN g.long ELSE g.short END",
    "notional": "round(abs(c.position), g.places)",
    "rate_pct": "CASE WHEN NOT g.is_forward THEN trim_scale(c.rate) END",
    "forward_rate": "CASE WHEN g.is_forward THEN trim_scale(c.rate) END",
    "upfront": "round(nullif(c.upfront, 0), g.places)",
    "upfront_date": "CASE WHEN c.upfront <> 0 THEN c.upfront_date END",
    "trade_date": "c.trade_date",
    "desk": _text("c.desk"),
    "uti": "c.uti",
    "cleared_at": f"""to_char({_PARIS}, 'YYYY-MM-DD"T"HH24:MI:SS') || CASE
        WHEN {_PARIS} - (c.created_at AT TIME ZONE 'UTC') = '1 hour' THEN '+01:00' ELSE '+02:00' END""",
    "value": f"round((c.position::float8 * g.a + {_COST} * g.b + c.upfront::float8 * g.c)::numeric, 2)",
}
_TERMS_COLUMNS = [name for name in COLUMNS if name not in _SQL_BY_COLUMN]
_GROUPS = f"""
    JOIN jsonb_to_recordset(%(groups)s::jsonb) AS g (
        terms_id bigint, traded date, unpaid date, a float8, b float8, c float8, inverts bool, is_forward bool,
        long text, short text, places int, {", ".join(f'"{name}" text' for name in _TERMS_COLUMNS)}
    ) ON g.terms_id = c.terms_id AND g.traded = {_TRADED} AND g.unpaid = {_UNPAID}
"""
COPY = (
    f"""COPY (SELECT {", ".join(_SQL_BY_COLUMN.get(name, f'g."{name}"') for name in COLUMNS)}"""
    f"{_STOCK.format(join=_GROUPS)} ORDER BY a.code, c.id) TO STDOUT (FORMAT csv)"
)


def copy_parameters(occasion: Occasion) -> dict[str, Any]:
    """Return the parameters of `COPY`. `groups` holds the cells and the value factors that contracts share."""
    values = ContractValues(occasion.run)
    known: dict[str, Any] = {
        "members": list(occasion.members),
        "now": occasion.now,
        "day": values.day,
        "long_ago": values.long_ago,
    }
    known["credits"] = list(Terms.objects.filter(product="CDS").values_list("pk", flat=True))
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT DISTINCT c.terms_id, {_TRADED}, {_UNPAID} {_STOCK.format(join='')}", known)
        found = cursor.fetchall()
    every = {each.pk: each.value for each in Terms.objects.filter(pk__any={row[0] for row in found})}
    groups = []
    for terms_id, traded, unpaid in found:
        terms = every[terms_id]
        cells = terms.columns | {"compression_id": terms.compression_id, "value_currency": paid_in(terms)}
        factors = values.factors(terms, traded, unpaid if unpaid > values.day else None)
        groups.append(
            {name: csv_cell(cells[name]) for name in _TERMS_COLUMNS if name in cells}
            | dict(zip("abc", factors or (), strict=False))
            | {"terms_id": terms_id, "traded": str(traded), "unpaid": str(unpaid)}
            | {"inverts": is_quoted_in_notional(terms), "is_forward": terms.rate_column == "forward_rate"}
            | {"long": terms.directions[0], "short": terms.directions[1], "places": money.places(terms.currency)}
        )
    return known | {"groups": json.dumps(groups)}


def copy(occasion: Occasion, file: IO[bytes]) -> int:
    """Write the report's rows to a file as CSV, and return how many there were."""
    given = copy_parameters(occasion)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        with cursor.copy(COPY, given) as stream:
            for line in stream:
                file.write(line)
        return int(cursor.rowcount)


def contracts(occasion: Occasion) -> QuerySet[Contract]:
    """Return the members' contracts that were live at the occasion's moment."""
    stock = Contract.objects.for_display().filter(account__member__in=occasion.members, created_at__lte=occasion.now)
    return stock.filter(Q(ended_at=None) | Q(ended_at__gt=occasion.now)).order_by("account__code", "pk")


def rows(occasion: Occasion, chosen: QuerySet[Contract] | None = None) -> Iterator[Row]:
    """Yield the same rows as `copy` writes, one at a time, for an extract."""
    values = ContractValues(occasion.run)
    for each in (contracts(occasion) if chosen is None else chosen).iterator(chunk_size=2000):
        valued = {"value": values.value(each), "value_currency": paid_in(each.terms.value)}
        yield exports.contract_row(each) | {"status": "live"} | valued
