"""What the treasury reports share. An amount is positive when it is in the member's favour."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from collateral import calls
from collateral.models import Call, Line
from portal.models import Account
from reports.declaring import Occasion, Row

COLUMNS = ("section", "account", "structure", "item", "currency", "amount")
ENTRY_COLUMNS = ("entry", "at", "value_date", "account", "book", "asset", "amount", "narrative")


def row(section: str, account: Account, item: str, currency: str, amount: Decimal) -> dict[str, Any]:
    cells = (section, account.code, "client" if account.is_clients else "house", item, currency, amount)
    return dict(zip(COLUMNS, cells, strict=True)) | {"member_id": account.member_id}


def lines(occasion: Occasion, since: datetime, until: datetime) -> QuerySet[Line]:
    return Line.objects.filter(account__member__in=occasion.members, entry__at__gte=since, entry__at__lt=until)


def entries(chosen: QuerySet[Line]) -> Iterator[Row]:
    paths = ("entry", "entry__at", "entry__value_date", "account__code", "book", "asset", "amount", "entry__narrative")
    for member_id, *cells in chosen.order_by("pk").values_list("account__member", *paths).iterator():
        yield dict(zip(ENTRY_COLUMNS, cells, strict=True)) | {"member_id": member_id}


def owed(occasion: Occasion) -> Iterator[dict[str, Any]]:
    """What is to be paid now, by purpose, and what the house withholds. Margin counts before it has been called."""
    accounts, totals = {each.pk: each for each in occasion.accounts}, defaultdict[tuple[Any, ...], Decimal](Decimal)
    due = calls.with_standing().filter(status=Call.Status.DUE, account__in=accounts)
    for each in due.exclude(purpose=Call.Purpose.MARGIN):
        section = "withheld" if each.standing == "withheld" else "due"
        totals[section, each.account_id, each.purpose, each.asset_id] -= each.amount
    for (section, pk, purpose, asset), amount in sorted(totals.items()):
        yield row(section, accounts[pk], purpose, asset, amount)
    for line in occasion.standings:
        if line.funds.to_call:
            yield row("due", line.account, Call.Purpose.MARGIN.value, line.currency, -line.funds.to_call)
