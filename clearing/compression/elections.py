"""Automatic compression: a member's election, and the morning run that follows it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from clearing.compression import netting, planning, rules
from clearing.compression.models import Election, Group, Run, waiting_contracts
from clearing.compression.planning import Step
from clearing.margin.checks import Check
from clearing.trades.models import Contract
from clearing.trades.selectors import holds
from portal import access, audit, calendars, desks, notices, timetable, words
from portal.errors import Refused
from portal.models import Account, House, SpecialDay, User
from portal.models.members import ONE_CLIENT
from portal.roles import INSTRUCTORS, Role

REQUESTERS = (*INSTRUCTORS, Role.OPERATIONS)


Work = list[tuple[Group, Step | None]]


def compressible_accounts() -> QuerySet[Account]:
    return Account.objects.filter(kind__in=[Account.Kind.HOUSE, *ONE_CLIENT])


def why_not_compressible(account: Account) -> str:
    if account.has_one_owner:
        return ""
    return (
        f"{account} ({account.get_kind_display()}) does not hold the contracts of one known party, "
        "and compression never nets one client's against another's."
    )


def why_not_blended(account: Account) -> str:
    if account.service_id == "CDS":
        return "A CDS's coupon is one of its terms, so CDS are netted and never blended."
    return "" if House.current().offers_blending else "This house nets equal rates only, and does not blend."


@transaction.atomic
def elect(
    *,
    account: str,
    frequency: str,
    level: str = Election.Level.ACCOUNT,
    excluded_desks: Sequence[str] = (),
    blend: bool = False,
    backloading: str = Election.Backloading.OFF,
    actor: User,
    now: datetime,
) -> Election:
    own_account = access.find(Account.objects.all(), actor, code=account.upper())
    access.require(actor, REQUESTERS, "elect automatic compression")
    if reason := why_not_compressible(own_account):
        raise Refused("not_compressible", reason)
    if blend and (reason := why_not_blended(own_account)):
        raise Refused("blending_not_offered", reason, field="blend")
    if backloading != Election.Backloading.OFF and own_account.service_id != "CDS":
        raise Refused("not_backloaded", "Only CDS are backloaded.", field="backloading")
    election = Election.objects.create(
        account=own_account,
        frequency=frequency,
        level=level,
        blend=blend,
        backloading=backloading,
        excluded_desks=sorted({desks.spelling(desk) for desk in excluded_desks} - {""}),
        effective_from=rules.election_effective_from(now, SpecialDay.calendar()),
        made_by=actor,
        made_at=now,
    )
    desks.remember((own_account.member_id, desk) for desk in election.excluded_desks)
    text = f"Automatic compression for {own_account} from {words.day(election.effective_from)}: {election}."
    audit.record("compression.elected", own_account, text, actor=actor, members=[own_account.member_id], at=now)
    notices.tell_member(
        own_account.member_id, text, link=reverse("election", args=[own_account.code]), at=now, but=actor
    )
    return election


@dataclass(frozen=True)
class Standing:
    """An account's election in force today, and the last one made, which may be yet to take effect."""

    in_force: Election
    latest: Election
    next_run: date | None

    @property
    def coming(self) -> Election | None:
        return self.latest if self.latest.pk != self.in_force.pk else None


def standings(accounts: Iterable[Account], now: datetime) -> dict[int, Standing]:
    today = calendars.local_date(now)
    calendar = SpecialDay.calendar()
    start = today if now < calendars.at(today, timetable.MORNING_BATCH) else today + calendars.ONE_DAY
    made = {account.pk: [Election(account=account, effective_from=calendars.EARLIEST)] for account in accounts}
    for election in Election.objects.filter(account__in=made).select_related("account").order_by("id"):
        made[election.account_id].append(election)
    found = {}
    for account_id, elections in made.items():
        runs = (
            day
            for election, following in zip(elections, [*elections[1:], None], strict=True)
            if (day := rules.next_run(election.frequency, max(start, election.effective_from), calendar))
            and (following is None or day < following.effective_from)
        )
        in_force = [election for election in elections if election.effective_from <= today][-1]
        found[account_id] = Standing(in_force, elections[-1], next(runs, None))
    return found


@transaction.atomic
def run_automatic(*, member_id: int, day: date, now: datetime) -> None:
    calendar = SpecialDay.calendar()
    in_force = Election.objects.filter(account__member=member_id).select_related("account").in_force(day)
    due = [election for election in in_force if rules.runs_on(election.frequency, day, calendar)]
    if not due:
        return
    check = Check([election.account for election in due], now)
    # Netting comes first, as it is free.
    for blends in (False, True):
        by_service = defaultdict[str, Work](list)
        for election in due:
            if not blends or (
                election.blend and rules.runs_on("weekly", day, calendar) and not why_not_blended(election.account)
            ):
                by_service[election.account.service_id] += _work(election, blends, day, now, Contract.objects.all())
        for service, work in by_service.items():
            _run(Run(member_id=member_id, service_id=service, kind=Run.Kind.AUTOMATIC, blends=blends), work, check, now)


def run_backloading(novated: QuerySet[Contract], now: datetime) -> None:
    """As each account has elected. The caller holds their cover locks."""
    day = calendars.local_date(now)
    in_force = Election.objects.filter(account__in=novated.values("account")).select_related("account").in_force(day)
    for election in (each for each in in_force if each.backloading != Election.Backloading.OFF):
        new = novated.filter(account=election.account)
        among = new if election.backloading == "cycle" else Contract.objects.filter(terms__in=new.values("terms"))
        numbers = set(new.values_list("pk", flat=True))
        work = [
            each
            for each in _work(election, False, day, now, among, is_backloading=True)
            if numbers & set(each[0].contract_numbers)
        ]
        run = Run(member_id=election.account.member_id, service_id="CDS", kind=Run.Kind.BACKLOAD)
        _run(run, work, Check([election.account], now), now)


def _run(run: Run, work: Work, check: Check, now: datetime) -> None:
    if any(step for _, step in work):
        run.runs_at = now
        run.save()
        for number, (group, _) in enumerate(work, start=1):
            group.run = run
            group.name = str(number)
        netting.execute(run, work, check, now)


def _work(
    election: Election,
    blends: bool,
    day: date,
    now: datetime,
    among: QuerySet[Contract],
    *,
    is_backloading: bool = False,
) -> Work:
    account = election.account
    by_desk = election.level == Election.Level.DESK
    skipped = defaultdict(list)
    # After an outage this runs late, and must not take what came after its time.
    own = among.filter(account=account, ended_by=None, created_at__lte=now)
    taken = dict.fromkeys(waiting_contracts([account], run__blends=True), "waits to be blended")
    taken |= holds.reasons_by_contract([account], needs_warehouse=not is_backloading)
    for number in own.filter(pk__any=list(taken)).values_list("pk", flat=True):
        skipped[f"It {taken[number]}."].append(number)
    held = netting.holdings(own.exclude(pk__any=list(taken)), day)
    plan = planning.plan(held, day, blend=blends, by_desk=by_desk, excluded_desks=election.excluded_desks)
    for (_, reason), left in plan.skipped.items():
        skipped[reason] += [number for each in left for number in each.numbers]
    work: Work = [(Group(account=account, contract_numbers=step.numbers), step) for step in plan.steps]
    for reason, numbers in skipped.items():
        work.append(
            (Group(account=account, contract_numbers=numbers, status=Group.Status.SKIPPED, reason=reason), None)
        )
    return work
