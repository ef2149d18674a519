"""How a cycle comes by its proposal: from members' parts, a provider's file or the optimiser."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.cycles import closing, nominating, proposals, rules
from clearing.cycles.admission import lock, signed_accounts, signed_part
from clearing.cycles.closing import tell
from clearing.cycles.files import Row
from clearing.cycles.models import Cycle, Part
from clearing.cycles.proposals import BadRow, Share
from clearing.cycles.risk import Gauge
from clearing.margin import runs
from clearing.margin.checks import Check
from clearing.trades.models import Contract
from clearing.valuation.curves import Unpriceable
from portal import access, audit, jobs, notices, solving, words
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import INSTRUCTORS, Role

Kind = Cycle.Kind
Status = Cycle.Status
LEAST_WORTH_ENDING = 1  # In euros. Less is the solver's own noise.


def _nominating(cycle: Cycle) -> list[Part]:
    """Those that have nominated, and are still eligible."""
    parts = list(closing.parts_of(cycle).filter(status=Part.Status.SUBMITTED, account__in=signed_accounts()))
    if len(parts) < 2:
        raise Conflict("too_few_members", "Two or more eligible members must nominate first.")
    return parts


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
        cycle = nominating.from_rows(rows, actor, now).cycle
    elif actor.member_id:
        cycle = lock(first.cycle, actor, INSTRUCTORS, "submit your own part", Status.OPEN, kind=Kind.MEMBER)
        _submit_part(cycle, rows, actor, now)
    else:
        cycle = lock(
            first.cycle, actor, [Role.OPERATIONS], "upload a provider's proposal", Status.OPEN, kind=Kind.PROVIDER
        )
        parts = _nominating(cycle)
        nominated = {number for part in parts for number in part.nominated}
        for row in rows:
            if row.action == "end" and Contract.number_in(row.contract_id) not in nominated:
                raise BadRow(row, "contract_id", f"{words.quoted(row.contract_id)} was not nominated.")
        check = Check([part.account for part in parts], now)
        _propose(cycle, proposals.from_rows(rows, parts, cycle.day), check, actor, now)
    return cycle


def _submit_part(cycle: Cycle, rows: Sequence[Row], actor: User, now: datetime) -> None:
    part = signed_part(cycle, actor)
    part.status = Part.Status.SUBMITTED
    proposals.store(proposals.from_rows(rows, [part], cycle.day))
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
    if uneven := rules.imbalance(change for share in shares.values() for change in share.changes):
        closing.close(cycle, Status.REJECTED, f"The members' proposals do not match: {uneven}.", actor, now)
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
    cycle = lock(cycle_id, actor, [Role.OPERATIONS], "confirm the proposal", Status.MATCHED)
    parts = list(closing.parts_of(cycle))
    check = Check([part.account for part in parts], now)
    if not closing.reject_if_unfit(cycle, shares := proposals.stored(parts), check, cycle.day, now):
        _propose(cycle, shares, check, actor, now)
    return cycle


@transaction.atomic
def start_optimiser(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    cycle = lock(cycle_id, actor, [Role.OPERATIONS], "run the optimiser", Status.OPEN, kind=Kind.PROVIDER)
    _nominating(cycle)
    cycle.optimiser_code = ""
    cycle.optimiser_message = ""
    cycle.save()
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
    cycle = lock(cycle_id, actor, [Role.OPERATIONS], "run the optimiser", Status.OPEN, kind=Kind.PROVIDER)
    parts = _nominating(cycle)
    try:
        shares, solution = proposals.optimised(parts, runs.hold_latest(now), cycle.day)
    except Unpriceable as fault:
        raise Conflict("margin_unknown", str(fault)) from fault
    except solving.Unsolved as failure:
        message = (
            f"{failure.message} There may still be something to compress. "
            "Run it again, have members nominate fewer contracts, or upload a provider's proposal."
        )
        raise Conflict(failure.cause.value, message) from failure
    if not solution.achieved and solution.bound >= LEAST_WORTH_ENDING:
        message = "The solver found notional to end, but no way to leave the house flat in whole cents."
        raise Conflict("cannot_round", message)
    if not solution.achieved:
        raise Conflict("nothing_to_compress", "Nothing that is nominated can end within the members' tolerances.")
    cycle.bound_pct = round(Decimal(100 * solution.achieved / solution.bound), 4)
    _propose(cycle, shares, Check([part.account for part in parts], now), actor, now)


@transaction.atomic
def record_no_proposal(cycle_id: int, refusal: Refused, *, now: datetime) -> None:
    """Keep why the optimiser made no proposal, for the cycle's page and the API, and tell operations."""
    cycle = Cycle.objects.select_for_update(no_key=True).get(pk=cycle_id)
    cycle.optimiser_code = refusal.code
    cycle.optimiser_message = refusal.message
    cycle.save()
    text = f"The optimiser made no proposal for cycle {cycle_id}. {refusal.message}"
    audit.record("cycle.not_optimised", cycle, text, actor=None, members=[], at=now)
    notices.tell_staff(Role.OPERATIONS, text, link=cycle.get_absolute_url(), at=now)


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
            part.effect = proposals.effect(part, share, check, gauge)
            moved = gauge.total(share.changes)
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
