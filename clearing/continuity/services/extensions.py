"""Extending one of today's deadlines, for every member."""

from datetime import datetime, time

from django.db import transaction

from clearing.compression.services import rescheduling
from clearing.continuity.models import Circular
from clearing.continuity.selectors import deadlines, steps
from clearing.continuity.services import circulars
from collateral.selectors import calls
from collateral.services import cover
from portal import access, calendars, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Extension, User


@transaction.atomic
def extend(*, deadline: str, until: datetime, reason: str, actor: User, now: datetime) -> Circular:
    """Extend a deadline to a later time today, and publish that. A call that has been missed already stays missed."""
    access.require(actor, steps.OPERATIONS, "extend a deadline")
    today = calendars.local_date(now)
    why = reasons.checked(reason, "the members")
    if not now < until <= calendars.at(today, time.max):
        raise Refused("bad_time", "Give a later time today.", field="until")
    if deadline == deadlines.CALLS:
        sooner = calls.due().filter(missed_at=None, due_at__lt=until)
        cover.lock(sooner.values_list("account", flat=True))
        if not sooner.update(due_at=until):
            raise Conflict("nothing_to_extend", "No call is due before then that has not been missed.", field="until")
    else:
        cut_off = deadlines.cut_off_today(deadline, now)
        if until <= cut_off:
            raise Conflict("nothing_to_extend", f"The cut-off is {words.moment(cut_off)} already.", field="until")
        Extension.objects.update_or_create(day=today, what=deadline, defaults={"until": until})
        rescheduling.move_waiting_orders(now)
    title = f"{dict(deadlines.DEADLINES)[deadline]}: extended to {words.moment(until)}"
    return circulars.publish(title=title, text=why, actor=actor, now=now)
