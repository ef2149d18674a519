"""What each account has elected, and when its automatic compression next runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import zip_longest
from typing import Any

from clearing.compression.models import Election
from clearing.compression.rules import schedule
from clearing.compression.selectors.compressible import why_not_blended, why_not_compressible
from portal import calendars, desks, timetable
from portal.calendars import HouseCalendar
from portal.errors import Refused
from portal.models import Account, SpecialDay

SETTINGS = ("frequency", "level", "excluded_desks", "blend", "backloading")


@dataclass(frozen=True)
class ElectionState:
    """An account's election in force today, and the last one made, which may be yet to take effect."""

    in_force: Election
    latest: Election
    next_run: date | None

    @property
    def coming(self) -> Election | None:
        """Return the election that is yet to take effect, if there is one."""
        return self.latest if self.latest.pk != self.in_force.pk else None


def states_by_account(accounts: Iterable[Account], now: datetime) -> dict[int, ElectionState]:
    """Return the state of each account's elections, by its id. One that never elected has an unsaved "off"."""
    today = calendars.local_date(now)
    calendar = SpecialDay.calendar()
    next_batch = _next_batch(now)
    made = {account.pk: [Election(account=account, effective_from=calendars.EARLIEST)] for account in accounts}
    for election in Election.objects.filter(account__in=made).select_related("account").order_by("id"):
        made[election.account_id].append(election)
    states = {}
    for account_id, elections in made.items():
        begun = [election for election in elections if election.effective_from <= today]
        next_run = _next_run(elections, next_batch, calendar)
        states[account_id] = ElectionState(in_force=begun[-1], latest=elections[-1], next_run=next_run)
    return states


def _next_batch(now: datetime) -> date:
    today = calendars.local_date(now)
    is_before_batch = now < calendars.at(today, timetable.MORNING_BATCH)
    return today if is_before_batch else today + calendars.ONE_DAY


def _next_run(elections: Sequence[Election], start: date, calendar: HouseCalendar) -> date | None:
    """Return the first day from `start` on which one of these elections runs before its successor replaces it."""
    for election, successor in zip_longest(elections, elections[1:]):
        day = schedule.next_run(election.frequency, max(start, election.effective_from), calendar)
        if day and (successor is None or day < successor.effective_from):
            return day
    return None


def would_apply_from(now: datetime) -> date:
    """Return the day from which an election made now would apply."""
    return schedule.election_effective_from(now, SpecialDay.calendar())


def draft(
    account: Account,
    now: datetime,
    *,
    frequency: str,
    level: str = Election.Level.ACCOUNT,
    excluded_desks: Sequence[str] = (),
    blend: bool = False,
    backloading: str = Election.Backloading.OFF,
) -> Election:
    """Return the unsaved election that these settings would make now. Refuse any that the account cannot have."""
    if reason := why_not_compressible(account):
        raise Refused("not_compressible", reason)
    if blend and (reason := why_not_blended(account)):
        raise Refused("blending_not_offered", reason, field="blend")
    if backloading != Election.Backloading.OFF and account.service_id != "CDS":
        raise Refused("not_backloaded", "Only CDS are backloaded.", field="backloading")
    return Election(
        account=account,
        frequency=frequency,
        level=level,
        blend=blend,
        backloading=backloading,
        excluded_desks=sorted({desks.spelling(desk) for desk in excluded_desks} - {""}),
        effective_from=would_apply_from(now),
    )


def settings_of(election: Election) -> dict[str, Any]:
    """Return what the member chose in an election, as `draft` takes it."""
    return {name: getattr(election, name) for name in SETTINGS}


def first_batch_under(election: Election, now: datetime) -> date:
    """Return the first day whose batch would follow this election. One that changes nothing has no wait of its own."""
    latest = Election.objects.filter(account=election.account).order_by("pk").last()
    if latest and settings_of(latest) == settings_of(election):
        return max(latest.effective_from, _next_batch(now))
    return election.effective_from
