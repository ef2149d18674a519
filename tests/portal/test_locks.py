"""A function that relies on a lock can check that its caller holds it."""

from contextlib import suppress

import pytest
from django.db import transaction

from collateral.services import cover
from portal import access, locks
from portal.models import Account
from tests.house import user


@pytest.fixture
def two_ids(committed):
    return list(Account.objects.order_by("pk").values_list("pk", flat=True)[:2])


def test_only_the_accounts_that_were_locked_count_as_held(two_ids):
    first, second = two_ids
    with transaction.atomic():
        cover.lock([first])
        cover.assert_locked([first])
        with pytest.raises(locks.NotLocked, match=f"the cover of account {second}, which is not held"):
            cover.assert_locked([first, second])


def test_a_lock_ends_with_its_transaction(two_ids):
    with transaction.atomic():
        cover.lock(two_ids)
    with transaction.atomic(), pytest.raises(locks.NotLocked):
        cover.assert_locked(two_ids)


def test_a_lock_ends_with_a_rollback_to_an_earlier_savepoint(two_ids):
    with transaction.atomic():
        with suppress(ZeroDivisionError), transaction.atomic():
            cover.lock(two_ids)
            raise ZeroDivisionError
        with pytest.raises(locks.NotLocked):
            cover.assert_locked(two_ids)


def test_a_row_counts_as_held_once_it_has_been_locked(db):
    account = Account.objects.get(code="ALP-CDS-H")
    with pytest.raises(locks.NotLocked):
        locks.assert_row_held(account)
    access.lock(Account.objects.all(), user("risk"), pk=account.pk)
    locks.assert_row_held(account)
