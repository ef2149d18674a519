"""What a new cut-off, or a day's closure, does to the compression orders that wait."""

from datetime import datetime

from django.db import transaction

from clearing.compression import orders
from clearing.compression.models import Run
from portal import words
from portal.impacts import Consequence
from portal.models import SpecialDay


@transaction.atomic
def waiting_orders(now: datetime) -> list[Consequence]:
    """Give each order that waits the time at which it will now run."""
    calendar = SpecialDay.calendar()
    waiting = Run.objects.filter(status=Run.Status.SCHEDULED, runs_at__gt=now).select_related("member", "service")
    found = []
    for run in waiting.select_for_update(no_key=True, of=("self",)).order_by("pk"):
        window = orders.window_at(run.service, now)
        was = run.runs_at
        run.runs_at = window.blends_at(now, calendar) if run.blends else window.next_cut_off(now, calendar)
        if run.runs_at != was:
            run.save(update_fields=["runs_at"])
            old = words.moment(was, window.zone)
            new = words.moment(run.runs_at, window.zone)
            found.append(Consequence(run.member, f"{run} moves from {old} to {new}."))
    return found
