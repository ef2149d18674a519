"""How every account's cover would stand after a change of reference data. Nothing here takes a lock."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from collateral.models import Asset
from collateral.rules.funds import ZERO, Funds, Lot
from collateral.selectors import coverage
from portal import calendars
from portal.impacts import AccountCover
from portal.models import Account


def funds_of_members(now: datetime) -> dict[Account, Funds]:
    """Return the funds of every account but the house's own."""
    accounts = list(Account.objects.filter(member__is_house=False).select_related("member", "service"))
    funds = coverage.funds(accounts, calendars.local_date(now))
    return {account: funds[account.pk] for account in accounts}


def as_cover(funds: Mapping[Account, Funds]) -> dict[Account, AccountCover]:
    """Return each account's funds as the figures that an admin's preview compares."""
    return {account: AccountCover(own.excess, own.shortfall, own.failure) for account, own in funds.items()}


def cover_now(changed: object, now: datetime) -> dict[Account, AccountCover]:
    """Return each account's cover by the haircuts and limits as they now are."""
    return as_cover(funds_of_members(now))


def cover_after_notice(asset: Asset, now: datetime) -> dict[Account, AccountCover]:
    """Return each account's cover as it will be once this asset stops counting, if it has been given an end."""
    funds = funds_of_members(now)
    if not asset.is_being_withdrawn:
        return as_cover(funds)

    def without_it(lots: tuple[Lot, ...]) -> tuple[Lot, ...]:
        return tuple(replace(lot, unit=ZERO) if lot.asset == asset.code else lot for lot in lots)

    later = {
        account: replace(own, lots=without_it(own.lots), swaps=without_it(own.swaps)) for account, own in funds.items()
    }
    return as_cover(later)
