"""What each account has elected, and when its automatic compression next runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import zip_longest

from django.db.models import Count

from clearing.compression.models import Election
from clearing.compression.rules import schedule
from clearing.trades.models import Contract
from portal import calendars, timetable
from portal.calendars import HouseCalendar
from portal.models import Account, SpecialDay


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
    is_before_batch = now < calendars.at(today, timetable.MORNING_BATCH)
    next_batch = today if is_before_batch else today + calendars.ONE_DAY
    made = {account.pk: [Election(account=account, effective_from=calendars.EARLIEST)] for account in accounts}
    for election in Election.objects.filter(account__in=made).select_related("account").order_by("id"):
        made[election.account_id].append(election)
    states = {}
    for account_id, elections in made.items():
        begun = [election for election in elections if election.effective_from <= today]
        next_run = _next_run(elections, next_batch, calendar)
        states[account_id] = ElectionState(in_force=begun[-1], latest=elections[-1], next_run=next_run)
    return states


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


def count_contracts_and_positions(account: Account) -> tuple[int, int]:
    """Return how many live contracts the account has, and in how many sets of terms and rate."""
    live = Contract.objects.live().filter(account=account)
    return live.count(), live.values("terms", "rate").annotate(Count("pk")).count()
