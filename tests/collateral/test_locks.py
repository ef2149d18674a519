"""What changes an account's money refuses to run without that account's cover lock."""

from decimal import Decimal

import pytest
from django.db import transaction

from collateral.models import Line
from collateral.services import cover, ledger, margin_calls, repayments
from portal import clock
from portal.locks import NotLocked
from portal.models import Account


def post(account):
    lines = [
        Line(book=Line.Book.COLLATERAL, account=account, asset_id="EUR", amount=Decimal(1)),
        Line(book=Line.Book.BANK, asset_id="EUR", amount=Decimal(-1)),
    ]
    ledger.post(lines, key="a test", narrative="A test", value_date=clock.now().date(), at=clock.now())


def reserve(account):
    ledger.reserve(account.pk, "EUR", Decimal(1))


def call_ahead(account):
    margin_calls.call_ahead(account, Decimal(1), "A test", clock.now(), clock.now())


def lapse_repayments(account):
    repayments.lapse_repayments([account.pk], clock.now())


@pytest.mark.parametrize("change", [post, reserve, call_ahead, lapse_repayments])
def test_a_change_needs_the_lock_of_its_own_account(db, change):
    account = Account.objects.get(code="ALP-CDS-H")
    with transaction.atomic():
        cover.lock([Account.objects.get(code="BRV-CDS-H").pk])
        with pytest.raises(NotLocked):
            change(account)
        cover.lock([account.pk])
        change(account)
