"""What the treasury reports share. An amount is positive when it is in the member's favour."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from collateral.models import Call, Line
from collateral.rules import deadlines
from collateral.selectors import calls, currencies
from portal import calendars
from portal.models import Account
from reports.catalogue.declarations import Occasion, Row

COLUMNS = ("section", "account", "structure", "item", "currency", "amount")
ENTRY_COLUMNS = ("entry", "at", "value_date", "account", "book", "asset", "amount", "narrative")


def row(section: str, account: Account, item: str, currency: str, amount: Decimal) -> dict[str, Any]:
    """Return one row of a cash call report, addressed to the account's member."""
    cells = (section, account.code, "client" if account.is_clients else "house", item, currency, amount)
    return dict(zip(COLUMNS, cells, strict=True)) | {"member_id": account.member_id}


def lines(occasion: Occasion, since: datetime, until: datetime) -> QuerySet[Line]:
    """Return the members' ledger lines from `since` up to `until`."""
    return Line.objects.filter(account__member__in=occasion.members, entry__at__gte=since, entry__at__lt=until)


def entries(chosen: QuerySet[Line]) -> Iterator[Row]:
    """Yield a row of accounting notes for each of these ledger lines."""
    paths = ("entry", "entry__at", "entry__value_date", "account__code", "book", "asset", "amount", "entry__narrative")
    for member_id, *cells in chosen.order_by("pk").values_list("account__member", *paths).iterator():
        yield dict(zip(ENTRY_COLUMNS, cells, strict=True)) | {"member_id": member_id}


def owed(occasion: Occasion) -> Iterator[dict[str, Any]]:
    """Yield what is to be paid today, by purpose, then what waits for its currency and what the house withholds.

    Margin counts before it has been called, in the currency that it would be called in.
    """
    accounts = {each.pk: each for each in occasion.accounts}
    totals = defaultdict[tuple[Any, ...], Decimal](Decimal)
    due = calls.with_standing().filter(status=Call.Status.DUE, account__in=accounts)
    for each in due.exclude(purpose=Call.Purpose.MARGIN):
        totals[_section(each, occasion.day), each.account_id, each.purpose, each.asset_id] -= each.amount
    for (section, pk, purpose, asset), amount in sorted(totals.items()):
        yield row(section, accounts[pk], purpose, asset, amount)
    for line in occasion.account_margins:
        if line.funds.to_call:
            cash = currencies.to_meet(line.funds.to_call, line.currency, occasion.day)
            yield row("due", line.account, Call.Purpose.MARGIN.value, cash.asset.code, -cash.amount)


def _section(call: Call, today: date) -> str:
    if call.standing == "withheld":
        return "withheld"
    is_shut = not deadlines.settles_on(today, call.asset.centre)
    return "deferred" if is_shut and calendars.local_date(call.due_at) > today else "due"
