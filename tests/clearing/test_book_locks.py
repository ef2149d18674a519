"""The book, and the trades that wait, change only under their locks."""

import pytest
from django.db import transaction

from clearing.registration.services import waiting
from clearing.trades.models import Contract, Event, Trade
from clearing.trades.services import book
from portal import clock
from portal.locks import NotLocked
from tests.house import SWAP, clear

pytestmark = pytest.mark.usefixtures("committed", "funded")


def test_no_contract_ends_without_its_accounts_cover_lock():
    clear(SWAP)
    numbers = list(Contract.objects.values_list("pk", flat=True))
    with pytest.raises(NotLocked), transaction.atomic():
        book.apply([book.Change(Event(kind=Event.Kind.MATURITY), ends=numbers)], clock.now())
    assert Contract.objects.live().count() == 2


def test_no_contract_begins_without_its_accounts_cover_lock():
    clear(SWAP)
    old = Contract.objects.earliest("pk")
    new = book.moved(old, old.account, old.account)
    with pytest.raises(NotLocked), transaction.atomic():
        book.apply([book.Change(Event(kind=Event.Kind.TRANSFER), creates=[new])], clock.now())


def test_no_trade_is_rejected_without_its_lock():
    clear(SWAP)
    with pytest.raises(NotLocked), transaction.atomic():
        waiting.reject(list(Trade.objects.all()), "", "rejected", None, clock.now())
