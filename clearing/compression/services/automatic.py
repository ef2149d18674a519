"""The runs that follow a member's election: the morning's netting, the weekly blend, and netting at backloading."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet

from clearing.compression.models import Election, Group, Run
from clearing.compression.rules import blending, schedule
from clearing.compression.selectors import automatic
from clearing.compression.selectors.automatic import AccountPlan
from clearing.compression.services import runs
from clearing.compression.services.runs import Work
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract
from collateral.services import cover
from portal import calendars
from portal.models import Account, SpecialDay


@transaction.atomic
def run_automatic(*, member_id: int, day: date, now: datetime) -> None:
    """Net each of the member's accounts whose election falls on the day, and on a Wednesday go on to blend."""
    calendar = SpecialDay.calendar()
    in_force = Election.objects.filter(account__member=member_id).select_related("account").in_force(day)
    due = [election for election in in_force if schedule.runs_on(election.frequency, day, calendar)]
    if not due:
        return
    check = Check([election.account for election in due], now)
    # Netting comes first, as it is free.
    _run_each_service(member_id, due, check, day, now, blends=False)
    if blending.is_blending_day(day, calendar):
        run_weekly_blend(member_id, due, check, day, now)


def run_weekly_blend(member_id: int, due: Iterable[Election], check: Check, day: date, now: datetime) -> None:
    """Blend each account that has elected it and may have it. rules/blending.py says what a blend creates."""
    elected = [election for election in due if automatic.includes_blending(election)]
    _run_each_service(member_id, elected, check, day, now, blends=True)


def run_backloading(novated: QuerySet[Contract], now: datetime) -> None:
    """Net the contracts that backloading has just novated, in each account that has elected it."""
    day = calendars.local_date(now)
    in_force = Election.objects.filter(account__in=novated.values("account")).select_related("account").in_force(day)
    for election in in_force:
        if election.backloading == Election.Backloading.OFF:
            continue
        cover.assert_locked([election.account_id])
        new = novated.filter(account=election.account)
        if election.backloading == Election.Backloading.CYCLE:
            among = new
        else:
            among = Contract.objects.filter(terms__in=new.values("terms"))
        new_numbers = set(new.values_list("pk", flat=True))
        plan = automatic.plan_account(election, among, day, now, blends=False, needs_warehouse=False)
        work = _work_for(election.account, plan)
        work_on_new = [(group, step) for group, step in work if new_numbers.intersection(group.contract_numbers)]
        run = Run(member_id=election.account.member_id, service_id="CDS", kind=Run.Kind.BACKLOAD)
        _execute_if_useful(run, work_on_new, Check([election.account], now), now)


def _run_each_service(
    member_id: int, elections: Iterable[Election], check: Check, day: date, now: datetime, *, blends: bool
) -> None:
    by_service = defaultdict[str, Work](list)
    for election in elections:
        plan = automatic.plan_account(election, Contract.objects.all(), day, now, blends=blends)
        by_service[election.account.service_id] += _work_for(election.account, plan)
    for service_id, work in by_service.items():
        run = Run(member_id=member_id, service_id=service_id, kind=Run.Kind.AUTOMATIC, blends=blends)
        _execute_if_useful(run, work, check, now)


def _work_for(account: Account, plan: AccountPlan) -> Work:
    """Return a group for each step of the plan, and one for each reason to skip contracts."""
    work: Work = [(Group(account=account, contract_numbers=step.numbers), step) for step in plan.steps]
    for reason, numbers in plan.skipped.items():
        group = Group(account=account, contract_numbers=numbers, status=Group.Status.SKIPPED, reason=reason)
        work.append((group, None))
    return work


def _execute_if_useful(run: Run, work: Work, check: Check, now: datetime) -> None:
    """Save the run and carry it out, unless it would compress nothing."""
    if not any(step for _, step in work):
        return
    run.runs_at = now
    run.save()
    for number, (group, _) in enumerate(work, start=1):
        group.run = run
        group.name = str(number)
    runs.execute(run, work, check, now)
