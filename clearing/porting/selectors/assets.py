"""The client's collateral, in a full transfer that takes it along."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from clearing.porting.models import Transfer
from collateral.rules.funds import Funds
from collateral.selectors import coverage
from portal.models import Account


def are_scheduled(transfer: Transfer) -> bool:
    """Return whether the carrying member lists the client's assets itself, as an FCM does."""
    return transfer.with_assets and transfer.source.kind == Account.Kind.FCM_CLIENT


def holding_accounts(transfer: Transfer) -> list[Account]:
    """Return the accounts in which the client's assets may lie.

    An FCM client's excess is swept each morning, so its FCM may name some of the unallocated excess too.
    """
    source = transfer.source
    if not are_scheduled(transfer):
        return [source]
    pools = Account.objects.filter(member=source.member_id, service=source.service_id, kind=Account.Kind.UNALLOCATED)
    return [source, *pools.select_related("member", "service")]


def free_in(accounts: Sequence[Account], today: date) -> dict[str, Decimal]:
    """Return how much of each asset is free in these accounts together."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for account in accounts:
        for lot in coverage.free_lots(account, today):
            totals[lot.asset] += lot.quantity
    return dict(totals)


def free_to_schedule(transfer: Transfer, today: date) -> dict[str, Decimal]:
    """Return how much of each asset the carrying member can list in its response. Only an FCM lists any."""
    return free_in(holding_accounts(transfer), today) if are_scheduled(transfer) else {}


def offered(transfer: Transfer, today: date) -> dict[str, str]:
    """Return the assets that go with a transfer: an FCM's signed schedule, or else all that is free in the account."""
    response = transfer.responses.exclude(signed_by=None).order_by("pk").last()
    amounts = response.assets if response else free_in([transfer.source], today)
    return {code: str(amount) for code, amount in amounts.items() if Decimal(amount)}


def free_to_move(account: Account, today: date) -> dict[str, Decimal]:
    """Return what can leave an account. Cover stays behind for any cash that waits for its currency to open."""
    funds = coverage.funds([account], today)[account.pk]
    if not funds.deferred:
        return free_in([account], today)
    owing = Funds(lots=funds.lots, requirement=funds.deferred)
    return {lot.asset: lot.quantity for lot in coverage.spare_lots(account, owing, today)}
