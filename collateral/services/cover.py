"""Locking accounts' cover, and saving their margin requirements. `selectors.coverage` reads it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from collateral.models import Cover
from collateral.rules.funds import Funds, MarginFailure
from collateral.selectors import coverage
from portal import locks
from portal.models import Account

_COVER = "the cover of account"


def lock(account_ids: Iterable[int]) -> None:
    """Lock these accounts' cover until the transaction ends, in id order so that two holders cannot deadlock."""
    ordered = sorted(set(account_ids))
    Cover.objects.bulk_create([Cover(account_id=each) for each in ordered], ignore_conflicts=True)
    list(Cover.objects.select_for_update(no_key=True).filter(pk__in=ordered).order_by("pk"))
    locks.note_held(_COVER, ordered)


def assert_locked(account_ids: Iterable[int]) -> None:
    """Raise `NotLocked` unless this transaction holds the cover lock of each of these accounts."""
    locks.assert_held(_COVER, account_ids)


def save(changed: Mapping[int, Funds]) -> None:
    """Save the requirement, failure and share of the buffer in each of these accounts' funds."""
    rows = [
        Cover(account_id=pk, requirement=each.requirement, failure=each.failure, buffer=each.buffer)
        for pk, each in changed.items()
    ]
    Cover.objects.bulk_create(
        rows, update_conflicts=True, unique_fields=["account"], update_fields=["requirement", "failure", "buffer"]
    )


def save_requirements(
    accounts: Sequence[Account], requirements: Mapping[int, Decimal | MarginFailure], today: date
) -> dict[int, Funds]:
    """Save new requirements, share out each buffer again, and return every account's funds.

    For an account that cannot be margined, the failure is given in place of a requirement.
    """
    before = coverage.funds(accounts, today)
    found = coverage.with_requirements(accounts, before, requirements)
    save({pk: each for pk, each in found.items() if each != before[pk]})
    return found
