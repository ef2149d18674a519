"""What an election makes of an account's contracts. The automatic runs and their preview both plan here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import QuerySet

from clearing.compression.models import Election
from clearing.compression.rules import planning, savings, schedule
from clearing.compression.rules.netting import Holding, Step
from clearing.compression.rules.planning import Plan
from clearing.compression.rules.savings import Saving
from clearing.compression.selectors import compressible, elections, holdings
from clearing.fees import selectors as fees
from clearing.trades.models import Contract
from portal import calendars, timetable
from portal.models import SpecialDay


@dataclass(frozen=True)
class AccountPlan:
    """What an election calls for on one day."""

    free: list[Holding]
    pending: QuerySet[Contract]
    steps: list[Step]
    skipped: dict[str, list[int]]  # The numbers of the contracts that are left alone, by the reason.


def plan_account(
    election: Election,
    among: QuerySet[Contract],
    day: date,
    now: datetime,
    *,
    blends: bool,
    needs_warehouse: bool = True,
) -> AccountPlan:
    """Return the steps that the election calls for among these contracts, and why it leaves the others alone."""
    # After an outage a run is late, and must not take what came after its time.
    in_time = among.filter(created_at__lte=now)
    selection = compressible.select(
        in_time, [election.account], overtakes_netting_orders=True, needs_warehouse=needs_warehouse
    )
    skipped = defaultdict(list)
    for number in selection.pending.values_list("pk", flat=True):
        skipped[f"It {selection.reasons[number]}."].append(number)
    free = holdings.summed(selection.free, day)
    plan = _plan(election, free, day, blends=blends)
    for (_, reason), left_alone in plan.skipped.items():
        skipped[reason] += [number for holding in left_alone for number in holding.numbers]
    return AccountPlan(free, selection.pending, plan.steps, dict(skipped))


def _plan(election: Election, book: Sequence[Holding], day: date, *, blends: bool) -> Plan:
    by_desk = election.level == Election.Level.DESK
    return planning.plan(book, day, blend=blends, by_desk=by_desk, excluded_desks=election.excluded_desks)


def includes_blending(election: Election) -> bool:
    """Return whether the election's Wednesday run blends: it asks for that, and the account may have it."""
    return election.blend and not compressible.why_not_blended(election.account)


@dataclass(frozen=True)
class Effect:
    """How many contracts one method would end and create on a day, and its fee in dollars."""

    day: date
    terminated: int
    created: int
    fee: Decimal


@dataclass(frozen=True)
class Skipped:
    """How many contracts would not be netted for one reason."""

    reason: str
    contracts: int


@dataclass(frozen=True)
class Preview:
    """What the first run under an election would do to the account as it now stands."""

    runs_at: datetime
    netting: Effect
    blending: Effect | None  # On its first Wednesday, which may come after this run.
    by_currency: list[Saving]  # The whole account, before and after this run.
    skipped: list[Skipped]

    @property
    def blends_in_this_run(self) -> bool:
        return self.blending is not None and self.blending.day == self.netting.day


def preview(election: Election, now: datetime) -> Preview | None:
    """Return what the first run would do if this election were saved now, or None if it is off."""
    calendar = SpecialDay.calendar()
    day = schedule.next_run(election.frequency, elections.first_batch_under(election, now), calendar)
    if day is None:
        return None
    planned = plan_account(election, Contract.objects.all(), day, now, blends=False)
    steps = list(planned.steps)
    blending = None
    wednesday = schedule.next_run("weekly", day, calendar)
    if wednesday and includes_blending(election):
        nettings = _plan(election, planned.free, wednesday, blends=False).steps
        blends = _plan(election, planning.book_after(nettings, planned.free), wednesday, blends=True).steps
        fee = fees.quote_blending(election.account, sum(step.ended_by_blending for step in blends), wednesday)
        blending = _effect(wednesday, blends, fee.total)
        if wednesday == day:
            steps += blends
    left_alone = holdings.unchanged_by_account(planned.pending).get(election.account_id, [])
    return Preview(
        runs_at=calendars.at(day, timetable.MORNING_BATCH),
        netting=_effect(day, planned.steps, Decimal("0.00")),
        blending=blending,
        by_currency=savings.by_currency([*left_alone, *savings.of_book(planned.free, steps)]),
        skipped=[Skipped(reason, len(numbers)) for reason, numbers in planned.skipped.items()],
    )


def _effect(day: date, steps: Sequence[Step], fee: Decimal) -> Effect:
    terminated = sum(step.ended for step in steps)
    created = sum(len(step.creates) for step in steps)
    return Effect(day, terminated, created, fee)
