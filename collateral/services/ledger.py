"""Posting to the ledger, and reserving what is to leave. Both need the cover lock of each account."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db.models import F
from django.dispatch import Signal

from collateral.models import Balance, Entry, Line
from collateral.services import cover

# Sent inside the transaction, with `entry` and `lines`.
posted = Signal()


def post(lines: Sequence[Line], *, key: str, narrative: str, value_date: date, at: datetime) -> Entry:
    """Post the lines as one entry, and change the balances of the collateral among them. A key posts only once."""
    cover.assert_locked(line.account_id for line in lines if line.account_id)
    entry = Entry.objects.create(key=key, narrative=narrative[:200], value_date=value_date, at=at)
    for line in lines:
        line.entry = entry
        if line.book == Line.Book.COLLATERAL and line.account_id:
            _change(line.account_id, line.asset_id, "amount", line.amount)
    Line.objects.bulk_create(lines)
    posted.send(Entry, entry=entry, lines=lines)
    return entry


def reserve(account_id: int, asset: str, amount: Decimal) -> None:
    """Hold back part of a balance for something that is to leave."""
    cover.assert_locked([account_id])
    _change(account_id, asset, "reserved", amount)


def release(account_id: int, asset: str, amount: Decimal) -> None:
    """Give back to a balance what `reserve` held back."""
    cover.assert_locked([account_id])
    _change(account_id, asset, "reserved", -amount)


def open_balance(account_id: int, asset: str) -> None:
    """Create an empty balance if there is none, so that what is on its way has one to show under."""
    Balance.objects.bulk_create([Balance(account_id=account_id, asset_id=asset)], ignore_conflicts=True)


def _change(account_id: int, asset: str, figure: str, by: Decimal) -> None:
    if not Balance.objects.filter(account=account_id, asset=asset).update(**{figure: F(figure) + by}):
        Balance.objects.create(account_id=account_id, asset_id=asset, **{figure: by})
