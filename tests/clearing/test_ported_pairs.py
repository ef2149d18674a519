"""A matched pair changes hands only under the lock on events."""

import pytest
from django.db import transaction

from clearing.events.models import Pair
from clearing.events.services.locking import assert_events_locked
from clearing.trades.models import Event
from clearing.trades.services import book
from collateral.services import cover
from portal import clock
from portal.models import Account
from tests.clearing.helpers.events import restructure
from tests.house import CDS, clear

pytestmark = [pytest.mark.steps(), pytest.mark.thorough]


def test_moving_a_paired_contract_takes_the_lock_on_events(committed, funded):
    clear(CDS | {"account": "ALP-CDS-C1"})
    restructure()
    bought = Pair.objects.get().bought
    target = Account.objects.get(code="CHR-CDS-C1")
    with transaction.atomic():
        cover.lock([bought.account_id, target.pk])
        moved = book.moved(bought, bought.account, target)
        book.apply([book.Change(Event(kind=Event.Kind.TRANSFER), [bought.pk], [moved])], clock.now())
        assert_events_locked()
    assert Pair.objects.get().buyer.code == "CHR"
