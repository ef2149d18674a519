"""Which allocated contracts can still be returned as wrong. `services/returns.py` asks for the return."""

from datetime import date, datetime

from clearing.allocation.models import Allocation
from clearing.allocation.selectors import orders
from clearing.allocation.selectors.steps import RETURN_REQUESTERS
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, calendars
from portal.models import Account, User

BUSINESS_DAYS = 3


def original_allocation(contract: Contract) -> Allocation | None:
    """Return the allocation that gave this contract to an FCM's client, if that is how it came."""
    if contract.account.kind != Account.Kind.FCM_CLIENT:
        return None
    made = Allocation.objects.filter(kind=Allocation.Kind.ALLOCATION, transfer=contract.created_by_id)
    return made.select_related("contract__account").first()


def last_day(contract: Contract) -> date:
    """Return the last day on which the return of an allocated contract can be asked for."""
    return calendars.add_business_days(calendars.local_date(contract.created_at), BUSINESS_DAYS, (calendars.TARGET,))


def is_returnable(contract: Contract, now: datetime) -> bool:
    """Return whether a contract is live, came by allocation, and is still within the time for a return."""
    if contract.ended_by_id or calendars.local_date(now) > last_day(contract):
        return False
    return original_allocation(contract) is not None


def returnable_contract_ids(allocation: Allocation, user: User, now: datetime) -> set[str]:
    """Return the ids of the contracts that an allocation made, and that this user may still ask to return."""
    if user.role not in RETURN_REQUESTERS or allocation.transfer_id is None:
        return set()
    made = Contract.objects.live().filter(created_by=allocation.transfer_id, account__kind=Account.Kind.FCM_CLIENT)
    own = list(access.visible(made.select_related("account"), user))
    # They were all made at one moment by one allocation, so the first answers for the rest.
    if not own or not is_returnable(own[0], now) or orders.why_closed(own[0].account.service_id, now):
        return set()
    held = holds.reasons_by_contract([each.account for each in own])
    return {each.contract_id for each in own if each.pk not in held}
