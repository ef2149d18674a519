"""An account's collateral over a period, by value date."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from collateral.models import Line
from collateral.rules.funds import ZERO
from portal.errors import Refused
from portal.models import Account

COLUMNS = ("account", "asset", "value_date", "kind", "entry", "narrative", "amount", "balance")


@dataclass(frozen=True)
class StatementRow:
    """One line of a statement, with the balance after it."""

    account: str
    asset: str
    value_date: date
    kind: str  # `opening`, `movement` or `closing`.
    balance: Decimal
    entry: int | None = None
    narrative: str = ""
    amount: Decimal | None = None


def statement_rows(account: Account, since: date, until: date) -> Iterator[StatementRow]:
    """Yield for each asset its opening balance, its movements by value date, and its closing balance."""
    if until < since:
        raise Refused("invalid_period", f"The period ends on {until}, before it starts.", field="until")
    lines = Line.objects.filter(book=Line.Book.COLLATERAL, account=account)
    opening = dict(lines.filter(entry__value_date__lt=since).values_list("asset").annotate(Sum("amount")))
    moved = list(
        lines.filter(entry__value_date__range=(since, until))
        .select_related("entry")
        .order_by("entry__value_date", "pk")
    )
    assets = {asset for asset, amount in opening.items() if amount} | {line.asset_id for line in moved}
    for asset in sorted(assets, key=lambda code: (len(code), code)):
        balance = opening.get(asset, ZERO)
        yield StatementRow(account.code, asset, since, "opening", balance)
        for line in (each for each in moved if each.asset_id == asset):
            balance += line.amount
            yield StatementRow(
                account.code,
                asset,
                line.entry.value_date,
                "movement",
                balance,
                line.entry_id,
                line.entry.narrative,
                line.amount,
            )
        yield StatementRow(account.code, asset, until, "closing", balance)
