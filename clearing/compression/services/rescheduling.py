"""What a new cut-off, or a day's closure, does to the compression orders that wait."""

from datetime import datetime

from django.db import transaction

from clearing.compression.models import Run
from clearing.compression.selectors import orders
from portal import words
from portal.impacts import Consequence
from portal.models import SpecialDay


@transaction.atomic
def move_waiting_orders(now: datetime) -> list[Consequence]:
    """Give each order that waits the time at which it will now run, and return a line for each that has moved."""
    calendar = SpecialDay.calendar()
    waiting = Run.objects.filter(status=Run.Status.SCHEDULED, runs_at__gt=now).select_related("member", "service")
    moved = []
    for run in waiting.select_for_update(no_key=True, of=("self",)).order_by("pk"):
        window = orders.window_at(run.service, now)
        was = run.runs_at
        run.runs_at = window.blends_at(now, calendar) if run.blends else window.next_cut_off(now, calendar)
        if run.runs_at != was:
            run.save(update_fields=["runs_at"])
            old = words.moment(was, window.zone)
            new = words.moment(run.runs_at, window.zone)
            moved.append(Consequence(run.member, f"{run} moves from {old} to {new}."))
    return moved
