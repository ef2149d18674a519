"""A cycle's steps up to its compression time. Each locks the cycle first."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from clearing.cycles import closing, proposals, rules
from clearing.cycles.closing import tell
from clearing.cycles.files import Row
from clearing.cycles.models import Cycle, Part
from clearing.cycles.proposals import BadRow, Share
from clearing.cycles.risk import Gauge
from clearing.margin import runs
from clearing.margin.checks import Check
from clearing.products.models import EligibleProduct
from clearing.trades.models import Contract
from clearing.valuation.curves import Unpriceable
from collateral import calls
from portal import access, audit, calendars, jobs, money, notices, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Account, SpecialDay, User
from portal.roles import INSTRUCTORS, Role

Kind, Status = Cycle.Kind, Cycle.Status
FURTHEST = timedelta(days=60)


def signed_accounts() -> QuerySet[Account]:
    own = Account.objects.filter(service="RATES", kind=Account.Kind.HOUSE, is_open=True, member__is_active=True)
    return own.filter(member__signatory__is_accepted=True).select_related("member")


def currencies() -> list[str]:
    return sorted({code[:3] for code in EligibleProduct.objects.filter(service="RATES").values_list("code", flat=True)})


def _lock(
    cycle_id: int, actor: User, roles: Sequence[Role], action: str, *expected: Cycle.Status, kind: str = ""
) -> Cycle:
    cycle = access.lock(Cycle.objects.all(), actor, pk=cycle_id)
    access.require(actor, roles, action)
    if kind and cycle.kind != kind:
        raise Conflict("wrong_kind", f"{cycle} is a {cycle.kind} cycle. Only in a {kind} cycle can you {action}.")
    if cycle.status not in expected:
        raise Conflict("wrong_status", f"{cycle} is {cycle.status}. To {action}, it must be {words.listed(expected)}.")
    return cycle


def _own_part(cycle: Cycle, actor: User) -> Part:
    return closing.parts_of(cycle).get(account__member=actor.member_id or 0)


def _signed_part(cycle: Cycle, actor: User) -> Part:
    part = _own_part(cycle, actor)
    if not signed_accounts().filter(pk=part.account_id).exists():
        raise Conflict("not_a_signatory", f"{actor.member} is no longer eligible to take part. Ask operations why.")
    return part


def _nominating(cycle: Cycle) -> list[Part]:
    """Those that have nominated, and are still eligible."""
    parts = list(closing.parts_of(cycle).filter(status=Part.Status.SUBMITTED, account__in=signed_accounts()))
    if len(parts) < 2:
        raise Conflict("too_few_members", "Two or more eligible members must nominate first.")
    return parts


def _day(cycle: Cycle) -> date:
    return calendars.local_date(cycle.compression_at)


@transaction.atomic
def open_cycle(*, day: date, members: Sequence[str] = (), actor: User, now: datetime) -> Cycle:
    """A member asks for a member cycle with the others that it names. Operations opens a provider cycle to all."""
    access.require(actor, [*INSTRUCTORS, Role.OPERATIONS], "open a cycle")
    at, accounts = calendars.at(day, timetable.COMPRESSION_TIME), {each.member.code: each for each in signed_accounts()}
    if not (SpecialDay.calendar().is_clearing_day(day) and now < at <= now + FURTHEST):
        message = (
            f"Choose a Clearing Day in the next {FURTHEST.days} days whose {timetable.COMPRESSION_TIME:%H:%M} is "
            "still to come."
        )
        raise Refused("invalid_day", message, field="day")
    codes = sorted({code.upper() for code in members} | ({actor.member.code} if actor.member else set()))
    if unsigned := [code for code in codes if code not in accounts]:
        message = (
            f"{words.quoted(unsigned[0])} has no RATES house account, or has not signed the compression documentation."
        )
        raise Refused("not_a_signatory", message, field="members")
    if len(codes or accounts) < 2:
        raise Refused(
            "too_few_members", "A cycle needs two or more members who have signed the documentation.", field="members"
        )
    kind = Kind.MEMBER if actor.member else Kind.PROVIDER
    cycle = Cycle.objects.create(kind=kind, compression_at=at, opened_by=actor, opened_at=now)
    Part.objects.bulk_create(Part(cycle=cycle, account=accounts[code]) for code in codes or accounts)
    asked = (
        f"{actor.member} asks for a member cycle. Upload your part"
        if actor.member
        else "A provider cycle is open. Nominate your contracts"
    )
    tell(cycle, "opened", f"{asked}, for compression on {words.moment(at)}.", actor, now)
    return cycle


@transaction.atomic
def nominate(
    cycle_id: int,
    *,
    tolerances: Mapping[str, Mapping[str, Decimal]] | None = None,
    everything: bool = False,
    actor: User,
    now: datetime,
) -> Part:
    """Set tolerances, or nominate every eligible contract, or both."""
    cycle = _lock(cycle_id, actor, INSTRUCTORS, "nominate", Status.OPEN, kind=Kind.PROVIDER)
    part = _signed_part(cycle, actor)
    if tolerances is not None:
        if unknown := sorted({currency.upper() for currency in tolerances} - set(currencies())):
            message = f"{words.quoted(unknown[0])} is none of the currencies {words.listed(currencies())}."
            raise Refused("invalid_tolerance", message, field="tolerances")
        figures = [(bucket, amount) for own in tolerances.values() for bucket, amount in own.items()]
        if not all(bucket in rules.BUCKETS and 0 <= amount < money.LARGEST for bucket, amount in figures):
            message = f"A tolerance is zero or more, for one of the buckets {words.listed(rules.BUCKETS)}."
            raise Refused("invalid_tolerance", message, field="tolerances")
        part.tolerances = {
            currency.upper(): {name: money.plain(each) for name, each in own.items()}
            for currency, own in tolerances.items()
        }
    if everything:
        part.nominated = list(
            proposals.eligible([part.account_id], _day(cycle)).order_by("pk").values_list("pk", flat=True)
        )
    return _nominated(part, actor, now)


def _nominated(part: Part, actor: User, now: datetime) -> Part:
    part.status = Part.Status.SUBMITTED if part.nominated else Part.Status.INVITED
    part.save()
    summary = (
        f"Nominated {words.count(len(part.nominated), 'contract')}, with the tolerances {part.tolerances or 'at zero'}"
    )
    audit.record("cycle.nominated", part.cycle, summary, actor=actor, members=[part.account.member_id], at=now)
    return part


@transaction.atomic
def take_file(rows: Sequence[Row], *, actor: User, now: datetime) -> Cycle:
    """A member's nominations, its part of a member cycle, or a provider's whole proposal. It replaces the last."""
    first = rows[0]
    for row in rows:
        if row.cycle != first.cycle or (row.action == "nominate") != (first.action == "nominate"):
            raise BadRow(row, "cycle", "A file is for one cycle, and holds either nominations or a proposal.")
    if not access.visible(Cycle.objects.filter(pk=first.cycle), actor).exists():
        raise BadRow(first, "cycle", f"You are in no cycle {first.cycle}.")
    if first.action == "nominate":
        cycle = _lock(first.cycle, actor, INSTRUCTORS, "nominate", Status.OPEN, kind=Kind.PROVIDER)
        part = _signed_part(cycle, actor)
        part.nominated = [each.pk for each in proposals.named(rows, [part], _day(cycle)).values()]
        _nominated(part, actor, now)
    elif actor.member_id:
        cycle = _lock(first.cycle, actor, INSTRUCTORS, "submit your own part", Status.OPEN, kind=Kind.MEMBER)
        _submit_part(cycle, rows, actor, now)
    else:
        cycle = _lock(
            first.cycle, actor, [Role.OPERATIONS], "upload a provider's proposal", Status.OPEN, kind=Kind.PROVIDER
        )
        parts = _nominating(cycle)
        nominated = {number for part in parts for number in part.nominated}
        for row in rows:
            if row.action == "end" and Contract.number_in(row.contract_id) not in nominated:
                raise BadRow(row, "contract_id", f"{words.quoted(row.contract_id)} was not nominated.")
        check = Check([part.account for part in parts], now)
        _propose(cycle, proposals.from_rows(rows, parts, _day(cycle)), check, actor, now)
    return cycle


def _submit_part(cycle: Cycle, rows: Sequence[Row], actor: User, now: datetime) -> None:
    part = _signed_part(cycle, actor)
    part.status = Part.Status.SUBMITTED
    proposals.store(proposals.from_rows(rows, [part], _day(cycle)))
    audit.record(
        "cycle.submitted",
        cycle,
        f"Submitted a part of {words.count(len(rows), 'row')}",
        actor=actor,
        members=[actor.member_id],
        at=now,
    )
    parts = list(closing.parts_of(cycle))
    if any(each.status == Part.Status.INVITED for each in parts):
        return
    shares = proposals.stored(parts)
    if rules.imbalance(change for share in shares.values() for change in share.changes):
        closing.close(
            cycle,
            Status.REJECTED,
            "The members' proposals do not match: together they must leave each set of terms flat.",
            actor,
            now,
        )
        return
    if rise := proposals.growth(shares.values()):
        closing.close(cycle, Status.REJECTED, f"The proposal is no compression: {rise}.", actor, now)
        return
    cycle.status = Status.MATCHED
    cycle.save()
    tell(cycle, "matched", "The proposals match, and wait for the house's confirmation.", actor, now)
    notices.tell_staff(Role.OPERATIONS, f"{cycle} waits for confirmation.", link=cycle.get_absolute_url(), at=now)


@transaction.atomic
def confirm(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    cycle = _lock(cycle_id, actor, [Role.OPERATIONS], "confirm the proposal", Status.MATCHED)
    parts = list(closing.parts_of(cycle))
    check = Check([part.account for part in parts], now)
    if not closing.reject_if_unfit(cycle, shares := proposals.stored(parts), check, now):
        _propose(cycle, shares, check, actor, now)
    return cycle


@transaction.atomic
def start_optimiser(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    cycle = _lock(cycle_id, actor, [Role.OPERATIONS], "run the optimiser", Status.OPEN, kind=Kind.PROVIDER)
    _nominating(cycle)
    jobs.enqueue_anew(
        "clearing.cycles.tasks.optimise",
        title=f"Optimiser, {str(cycle).lower()}",
        as_of=now,
        cycle_id=cycle.pk,
        actor_id=actor.pk,
    )
    summary = "Started the optimiser. Its proposal shows here when it is ready"
    audit.record("cycle.optimising", cycle, summary, actor=actor, members=[], at=now)
    return cycle


@transaction.atomic
def optimise(cycle_id: int, *, actor: User, now: datetime) -> None:
    """It works with no account locked. A contract that changes meanwhile is caught at the compression time."""
    cycle = _lock(cycle_id, actor, [Role.OPERATIONS], "run the optimiser", Status.OPEN, kind=Kind.PROVIDER)
    parts = _nominating(cycle)
    try:
        shares, solution = proposals.optimised(parts, runs.hold_latest(now), _day(cycle))
    except Unpriceable as fault:
        raise Conflict("margin_unknown", str(fault)) from fault
    if not solution.achieved:
        raise Conflict("nothing_to_compress", "Nothing that is nominated can end within the members' tolerances.")
    cycle.bound_pct = round(Decimal(100 * solution.achieved / solution.bound), 4)
    _propose(cycle, shares, Check([part.account for part in parts], now), actor, now)


def _propose(cycle: Cycle, shares: dict[Part, Share], check: Check, actor: User, now: datetime) -> None:
    if uneven := rules.imbalance(change for share in shares.values() for change in share.changes):
        raise Refused("not_flat", f"The proposal would not leave the house flat: {uneven}.")
    if rise := proposals.growth(shares.values()):
        raise Refused("no_compression", f"The proposal is no compression: {rise}.")
    gauge = Gauge(check.context)
    cycle.parts.exclude(pk__in=[part.pk for part in shares]).update(status=Part.Status.UNTOUCHED)
    for part, share in shares.items():
        if not (share.ends or share.registers):
            part.status = Part.Status.UNTOUCHED
            continue
        try:
            part.effect, moved = proposals.effect(part, share, check, gauge), gauge.total(share.changes)
        except Unpriceable as fault:
            raise Conflict("margin_unknown", f"{part.account} cannot be margined. {fault}") from fault
        dv01s = {currency: {name: own[name] for name in rules.BUCKETS} for currency, own in moved.items()}
        if cycle.kind == Kind.PROVIDER and (breach := rules.breach(dv01s, part.limits)):
            raise Refused("beyond_tolerance", f"The proposal is not for {part.account.member}: {breach}.")
    proposals.store(shares)
    cycle.status = Status.PROPOSED
    cycle.save()
    tell(
        cycle,
        "proposed",
        f"There is a proposal. Each member that it touches must accept it by {words.moment(cycle.compression_at)}.",
        actor,
        now,
    )


@transaction.atomic
def answer(cycle_id: int, *, accept: bool, actor: User, now: datetime) -> Cycle:
    """An acceptance cannot be taken back. Before there is a proposal, a member cycle can be turned down too."""
    early = () if accept else (Status.OPEN, Status.MATCHED)
    cycle = _lock(cycle_id, actor, [Role.AUTHORISER], "answer a proposal", Status.PROPOSED, *early)
    part = (_signed_part if accept else _own_part)(cycle, actor)
    if part.status in (Part.Status.ACCEPTED, Part.Status.UNTOUCHED) or (
        cycle.kind == Kind.PROVIDER and cycle.status == Status.OPEN
    ):
        why = (
            "You have accepted it, and that is irrevocable."
            if part.status == Part.Status.ACCEPTED
            else "It proposes nothing for you."
        )
        raise Conflict("wrong_status", why)
    part.status, part.answered_by, part.answered_at = (
        Part.Status.ACCEPTED if accept else Part.Status.REJECTED,
        actor,
        now,
    )
    part.save()
    audit.record(
        f"cycle.{part.status}",
        cycle,
        f"{part.get_status_display()} the proposal",
        actor=actor,
        members=[actor.member_id],
        at=now,
    )
    if not accept:
        closing.close(cycle, Status.REJECTED, "A member rejected the proposal.", None, now)
    elif not cycle.parts.filter(status=Part.Status.SUBMITTED).exists():
        cycle.status = Status.ACCEPTED
        cycle.save()
        tell(
            cycle,
            "accepted_by_all",
            f"Every member has accepted. It takes effect at {words.moment(cycle.compression_at)}.",
            None,
            now,
        )
    return cycle


@transaction.atomic
def call_margin(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """From each member that has accepted, what its account would lack after the cycle."""
    cycle = _lock(cycle_id, actor, [Role.OPERATIONS, Role.RISK], "call margin", Status.PROPOSED, Status.ACCEPTED)
    parts = list(closing.parts_of(cycle).filter(status=Part.Status.ACCEPTED))
    check, called = Check([part.account for part in parts], now), 0
    for part, share in proposals.stored(parts).items():
        if part.call_id and calls.due().filter(pk=part.call_id).exists():
            continue
        try:
            lacking = check.lacking(part.account, share.holdings(check.context.run.day))
        except Unpriceable as fault:
            raise Conflict("margin_unknown", f"{part.account} cannot be margined. {fault}") from fault
        if lacking:
            part.call, called = (
                calls.call_ahead(part.account, lacking, str(cycle), cycle.compression_at, now),
                called + 1,
            )
            part.save()
    if not called:
        raise Conflict("nothing_to_call", "Every member that has accepted has the cover, or has been called already.")
    return cycle


@transaction.atomic
def cancel(cycle_id: int, *, reason: str, actor: User, now: datetime) -> Cycle:
    cycle = _lock(cycle_id, actor, [Role.OPERATIONS], "cancel it", *Cycle.UNDER_WAY)
    why = reasons.checked(reason, "the members")
    closing.close(cycle, Status.CANCELLED, f"The house cancelled it: {why}", actor, now)
    return cycle


@transaction.atomic
def effect_now(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """The house decides the compression time, and may bring it forward once all have accepted."""
    cycle = _lock(cycle_id, actor, [Role.OPERATIONS], "effect it now", Status.ACCEPTED)
    if not SpecialDay.calendar().is_clearing_day(calendars.local_date(now)):
        raise Conflict("house_closed", "A cycle takes effect only on a Clearing Day.")
    closing.effect(cycle, actor, now)
    return cycle
