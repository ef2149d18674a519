"""Sending a wrong allocation back to the suspension account that it came from."""

from datetime import date, datetime

from django.db import transaction

from clearing.allocation import acceptance, orders
from clearing.allocation.models import Allocation
from clearing.margin.checks import Check
from clearing.trades import rules as trade_rules
from clearing.trades.controls import Controls
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, calendars, reasons, timetable, words
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import INSTRUCTORS, Role

REQUESTERS = (*INSTRUCTORS, Role.OPERATIONS)
BUSINESS_DAYS = 3


def _origin(contract: Contract) -> Allocation | None:
    made = Allocation.objects.filter(kind=Allocation.Kind.ALLOCATION, transfer=contract.created_by_id)
    return (
        made.select_related("contract__account").first() if contract.account.kind == Account.Kind.FCM_CLIENT else None
    )


def _last_day(contract: Contract) -> date:
    return calendars.add_business_days(calendars.local_date(contract.created_at), BUSINESS_DAYS, (calendars.TARGET,))


def is_open(contract: Contract, now: datetime) -> bool:
    return not contract.ended_by_id and calendars.local_date(now) <= _last_day(contract) and bool(_origin(contract))


@transaction.atomic
def request(*, contract_id: str, reason: str, actor: User, now: datetime) -> Allocation:
    """The FCM that allocated it has until the close of the next Clearing Day to accept."""
    contract = access.find(Contract.objects.for_display(), actor, pk=Contract.number_in(contract_id))
    access.require(actor, REQUESTERS, "return an allocation")
    note = reasons.checked(reason, "the allocating FCM")
    if not (origin := _origin(contract)):
        raise Conflict("not_allocated", f"{contract} did not come to a client by allocation, so it cannot be returned.")
    if calendars.local_date(now) > _last_day(contract):
        message = (
            f"A return is asked for within {BUSINESS_DAYS} Business Days, "
            f"which ended on {words.day(_last_day(contract))}."
        )
        raise Conflict("too_late", message)
    suspension = origin.contract.account
    controls = Controls([], now)
    for _, message in trade_rules.closure(controls.calendar, controls.today(suspension.service_id)):
        raise Conflict("house_closed", message)
    check = Check([contract.account, suspension], now)
    if not Contract.objects.live().filter(pk=contract.pk).exists():
        raise Conflict("contract_ended", f"{contract} has been compressed or moved, so it cannot be returned.")
    if orders.promised(contract):
        raise Conflict("already_asked", f"A return of {contract} is waiting already.")
    if held := holds.reasons_by_contract([contract.account]).get(contract.pk):
        raise Conflict("contract_held", f"{contract} {held}.")
    tonight = calendars.at(calendars.local_date(now), timetable.CLOSE)
    due_at = controls.calendar.next_session_close(tonight, timetable.CLOSE)
    made = Allocation(kind=Allocation.Kind.RETURN, contract=contract, sent_by=actor, note=note, at=now, due_at=due_at)
    acceptance.start(made, {suspension: contract.notional}, check)
    check.save()
    return made
