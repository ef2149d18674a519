"""Who may take which step, from which status, on a cycle and on one of its transactions."""

from dataclasses import replace
from datetime import datetime

from clearing.backloading.models import Cycle, Item
from clearing.backloading.rules.schedule import Schedule
from portal.calendars import HouseCalendar
from portal.models import User
from portal.roles import INSTRUCTORS, Role
from portal.workflows import Step

Status = Cycle.Status

# Those who may send the Gold Records, and the trades of a daily cycle.
RECORD_IMPORTERS = (Role.OPERATIONS,)
SUBMITTERS = (Role.SOURCE, Role.OPERATIONS)

# Every way to choose is this one step: by either button, by file, or through the API.
CHOOSE = Step("Choose all", INSTRUCTORS, [Status.OPEN], style="btn-outline-secondary")
STEPS: dict[str, Step] = {
    "choose-all": CHOOSE,
    "choose-none": replace(CHOOSE, label="Choose none"),
    "report-error": Step(
        "Report an error",
        INSTRUCTORS,
        [Status.MATCHED],
        style="btn-outline-danger",
        reason_prompt="If the house has matched your transactions wrongly, say how",
    ),
    "cancel": Step(
        "Cancel the cycle",
        [Role.OPERATIONS],
        Cycle.REVOCABLE,
        style="btn-outline-danger",
        reason_prompt="Reason to cancel, which the members will read",
    ),
}
# The one step on a transaction. Its statuses are those of the transaction's cycle.
REMOVE = Step("Ask to remove", INSTRUCTORS, Cycle.REVOCABLE, style="btn-outline-secondary")


def open_steps(cycle: Cycle, user: User, times: Schedule, now: datetime) -> list[str]:
    """Return the verbs of the steps that a user may take on a cycle with these deadlines."""
    takes_choices = cycle.is_weekly and now <= times.choose_by
    applies = {
        "choose-all": takes_choices,
        "choose-none": takes_choices,
        "report-error": cycle.is_weekly and now <= times.remove_by,
        "cancel": now <= times.irrevocable_at,
    }
    return [verb for verb, step in STEPS.items() if step.is_open_to(user, cycle.status) and applies[verb]]


def may_remove(item: Item, user: User, calendar: HouseCalendar, now: datetime) -> bool:
    """Return whether a user may ask, or agree, to remove a transaction from its cycle."""
    if not (REMOVE.is_open_to(user, item.cycle.status) and item.is_removable):
        return False
    return now <= item.cycle.schedule(calendar).remove_by
