"""Posting to the ledger. The caller holds the cover lock of each account that it touches."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db.models import F
from django.dispatch import Signal

from collateral.models import Balance, Entry, Line

# Sent inside the transaction, with `entry` and `lines`.
posted = Signal()


def post(lines: Sequence[Line], *, key: str, narrative: str, value_date: date, at: datetime) -> Entry:
    entry = Entry.objects.create(key=key, narrative=narrative[:200], value_date=value_date, at=at)
    for line in lines:
        line.entry = entry
        if line.book == Line.Book.COLLATERAL and line.account_id:
            _change(line.account_id, line.asset_id, "amount", line.amount)
    Line.objects.bulk_create(lines)
    posted.send(Entry, entry=entry, lines=lines)
    return entry


def reserve(account_id: int, asset: str, amount: Decimal) -> None:
    _change(account_id, asset, "reserved", amount)


def release(account_id: int, asset: str, amount: Decimal) -> None:
    _change(account_id, asset, "reserved", -amount)


def expect(account_id: int, asset: str) -> None:
    """Give what is on its way a balance to show under."""
    Balance.objects.bulk_create([Balance(account_id=account_id, asset_id=asset)], ignore_conflicts=True)


def _change(account_id: int, asset: str, figure: str, by: Decimal) -> None:
    if not Balance.objects.filter(account=account_id, asset=asset).update(**{figure: F(figure) + by}):
        Balance.objects.create(account_id=account_id, asset_id=asset, **{figure: by})
