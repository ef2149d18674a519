"""Which accounts and contracts can be compressed.

Whatever chooses contracts on a member's behalf calls `select`: the automatic runs, the opportunities page, the
blotter's "Compress all that net" and the sample order.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from django.db.models import QuerySet

from clearing.compression.models import Group, Run
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal.models import Account, House
from portal.models.members import ONE_CLIENT


@dataclass(frozen=True)
class Selection:
    """Live contracts, split into those that are free to be compressed and those that are pending elsewhere."""

    free: QuerySet[Contract]
    pending: QuerySet[Contract]
    reasons: dict[int, str]  # What each pending one waits for, by its number. "It" goes before the words.


def select(
    among: QuerySet[Contract],
    accounts: Collection[Account],
    *,
    overtakes_netting_orders: bool = False,
    needs_warehouse: bool = True,
) -> Selection:
    """Return which of these contracts can be compressed, in those of the accounts that have one owner.

    A live contract is free unless another workflow holds it, or it waits in a compression order. An automatic run
    `overtakes_netting_orders`, and leaves alone only the orders to blend. Without `needs_warehouse`, a contract need
    not be registered in the trade warehouse yet.
    """
    accounts = [account for account in accounts if account.has_one_owner]
    if overtakes_netting_orders:
        reasons = dict.fromkeys(waiting_contracts(accounts, run__blends=True), "waits to be blended")
    else:
        reasons = dict.fromkeys(waiting_contracts(accounts), "waits in a compression order")
    reasons |= holds.reasons_by_contract(accounts, needs_warehouse=needs_warehouse)
    live = among.filter(account__in=accounts, ended_by=None)
    taken = list(reasons)
    return Selection(free=live.exclude(pk__any=taken), pending=live.filter(pk__any=taken), reasons=reasons)


def waiting_contracts(accounts: Iterable[Account], **only: bool) -> dict[int, int]:
    """Return, by contract number, the scheduled run that each waits in. `only` is a further filter on its group."""
    groups = Group.objects.filter(
        run__status=Run.Status.SCHEDULED, status=Group.Status.SCHEDULED, account__in=accounts, **only
    )
    return {number: run_id for run_id, numbers in groups.values_list("run", "contract_numbers") for number in numbers}


def compressible_accounts() -> QuerySet[Account]:
    """Return the accounts whose contracts all belong to one known party."""
    return Account.objects.filter(kind__in=[Account.Kind.HOUSE, *ONE_CLIENT])


def why_not_compressible(account: Account) -> str:
    """Return why nothing in this account can be compressed, or "" if it can."""
    if account.has_one_owner:
        return ""
    return (
        f"{account} ({account.get_kind_display()}) does not hold the contracts of one known party, "
        "and compression never nets one client's against another's."
    )


def why_not_blended(account: Account) -> str:
    """Return why this account's contracts cannot be blended, or "" if they can."""
    if account.service_id == "CDS":
        return "A CDS's coupon is one of its terms, so CDS are netted and never blended."
    return "" if House.current().offers_blending else "This house nets equal rates only, and does not blend."
