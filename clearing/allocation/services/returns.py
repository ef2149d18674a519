"""The return of an allocation: a wrongly allocated contract goes back to the suspension account that it came from."""

from datetime import datetime

from django.db import transaction

from clearing.allocation.models import Allocation
from clearing.allocation.selectors import orders
from clearing.allocation.selectors import returns as return_selectors
from clearing.allocation.selectors.steps import RETURN_REQUESTERS
from clearing.allocation.services import acceptance
from clearing.margin.services.checks import Check
from clearing.registration import rules as trade_rules
from clearing.registration.selectors.controls import Controls
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, calendars, reasons, timetable, words
from portal.errors import Conflict
from portal.models import User


@transaction.atomic
def request_return(*, contract_id: str, reason: str, actor: User, now: datetime) -> Allocation:
    """Ask that a client's contract go back to suspension, within three Business Days of its allocation.

    The FCM that allocated it has until the close of the next Clearing Day to accept. From here on, the return is
    accepted and booked just as a notice is, by `acceptance.py`.
    """
    contract = access.find(Contract.objects.for_display(), actor, pk=Contract.number_in(contract_id))
    access.require(actor, RETURN_REQUESTERS, "return an allocation")
    note = reasons.checked(reason, "the allocating FCM")
    origin = return_selectors.original_allocation(contract)
    if origin is None:
        raise Conflict("not_allocated", f"{contract} did not come to a client by allocation, so it cannot be returned.")
    last_day = return_selectors.last_day(contract)
    if calendars.local_date(now) > last_day:
        days = return_selectors.BUSINESS_DAYS
        message = f"A return is asked for within {days} Business Days, which ended on {words.day(last_day)}."
        raise Conflict("too_late", message)
    suspension = origin.contract.account
    controls = Controls([], now)
    for _, message in trade_rules.session_faults(controls.calendar, controls.today(suspension.service_id)):
        raise Conflict("house_closed", message)
    # The check locks both accounts, so what is read below cannot change.
    check = Check([contract.account, suspension], now)
    if not Contract.objects.live().filter(pk=contract.pk).exists():
        raise Conflict("contract_ended", f"{contract} has been compressed or moved, so it cannot be returned.")
    if orders.promised_notional(contract):
        raise Conflict("already_asked", f"A return of {contract} is waiting already.")
    if why_held := holds.reasons_by_contract([contract.account]).get(contract.pk):
        raise Conflict("contract_held", f"{contract} {why_held}.")
    todays_close = calendars.at(calendars.local_date(now), timetable.CLOSE)
    due_at = controls.calendar.next_session_close(todays_close, timetable.CLOSE)
    request = Allocation(
        kind=Allocation.Kind.RETURN, contract=contract, sent_by=actor, note=note, at=now, due_at=due_at
    )
    acceptance.start(request, {suspension: contract.notional}, check)
    check.save()
    return request
