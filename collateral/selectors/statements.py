"""An account's collateral over a period, by value date."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from django.db.models import Sum

from collateral.models import Line
from collateral.rules.funds import ZERO
from portal import access
from portal.errors import Refused
from portal.models import Account, User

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


def first_account(user: User) -> Account | None:
    """Return the account whose statement a user sees before choosing: the first house account that holds anything."""
    holding = access.visible(Account.objects.filter(kind=Account.Kind.HOUSE, balances__amount__gt=0), user)
    return holding.order_by("code").first()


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


@dataclass(frozen=True)
class AssetPeriod:
    """What a statement says of one asset in all."""

    asset: str
    opening: Decimal
    moved_in: Decimal
    moved_out: Decimal
    closing: Decimal


def by_asset(rows: Iterable[StatementRow]) -> list[AssetPeriod]:
    """Return each asset's opening balance, all that came in and went out, and its closing balance."""
    found = []
    for asset, group in groupby(rows, key=lambda row: row.asset):
        opening, *movements, closing = group
        amounts = [row.amount or ZERO for row in movements]
        moved_in = sum((amount for amount in amounts if amount > 0), ZERO)
        moved_out = sum((-amount for amount in amounts if amount < 0), ZERO)
        found.append(AssetPeriod(asset, opening.balance, moved_in, moved_out, closing.balance))
    return found
