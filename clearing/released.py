"""Released functions whose successors take other arguments. Only `portal/moved_names.txt` leads here."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

from clearing.defaults.services import margin_run
from clearing.events.services import settling
from clearing.margin.models import Position
from clearing.margin.rules.measures import Margin
from clearing.margin.selectors.context import Context
from portal.models import Account


def take_events_into_effect(
    *, day: date, now: datetime, event_margin_held: dict[str, float], triggered: dict[str, Any], **signal: Any
) -> None:
    """Settle the events that are due, and fill the two dictionaries with what that returns."""
    events = settling.settle_due_events(day=day, now=now)
    event_margin_held.update(events.margin_held)
    triggered.update(events.triggered)


def follow_margin_run(
    *, context: Context, positions: Sequence[Position], margins: Mapping[Account, Margin], now: datetime, **signal: Any
) -> None:
    """Do what follows a margin run for defaults, ignoring the arguments that a signal adds."""
    margin_run.after_margining(context=context, positions=positions, margins=margins, now=now)
