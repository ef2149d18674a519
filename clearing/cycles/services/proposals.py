"""How a cycle comes by its proposal: from members' parts, a provider's file or the optimiser."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from clearing.cycles.files.layout import CycleRow
from clearing.cycles.models import Cycle, Part, Registration
from clearing.cycles.rules import checks
from clearing.cycles.selectors.file_rows import BadRow, shares_from_rows
from clearing.cycles.selectors.parts import nominating_parts, parts_of, signed_part
from clearing.cycles.selectors.risk import RiskGauge
from clearing.cycles.selectors.shares import (
    Share,
    effect_on_account,
    growth,
    imbalance,
    optimised_shares,
    stored_shares,
)
from clearing.cycles.selectors.steps import OPTIMISER_TASK
from clearing.cycles.services import closing, nominations
from clearing.cycles.services.closing import tell_participants
from clearing.cycles.services.locking import lock_for_house, lock_for_step
from clearing.margin.services import runs
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract
from clearing.valuation.rules.curves import Unpriceable
from portal import access, audit, jobs, notices, solving, words
from portal.errors import Conflict, Refused
from portal.models import User
from portal.notices import Severity
from portal.roles import Role

Kind = Cycle.Kind
Status = Cycle.Status
LEAST_WORTH_ENDING = 1  # In euros. Less is the solver's own noise.


@transaction.atomic
def take_file(rows: Sequence[CycleRow], *, actor: User, now: datetime) -> Cycle:
    """Take a member's nominations, its part of a member cycle, or a provider's proposal, in place of the last."""
    first = rows[0]
    is_nomination = first.action == "nominate"
    for row in rows:
        if row.cycle != first.cycle or (row.action == "nominate") != is_nomination:
            raise BadRow(row, "cycle", "A file is for one cycle, and holds either nominations or a proposal.")
    if not access.visible(Cycle.objects.filter(pk=first.cycle), actor).exists():
        raise BadRow(first, "cycle", f"You are in no cycle {first.cycle}.")
    if is_nomination:
        return nominations.nominate_rows(rows, actor, now).cycle
    if actor.member_id:
        cycle = lock_for_step(first.cycle, actor, "submit")
        _submit_part(cycle, rows, actor, now)
    else:
        cycle = lock_for_step(first.cycle, actor, "propose")
        _take_providers_proposal(cycle, rows, actor, now)
    return cycle


def _take_providers_proposal(cycle: Cycle, rows: Sequence[CycleRow], actor: User, now: datetime) -> None:
    parts = nominating_parts(cycle)
    nominated = {number for part in parts for number in part.nominated}
    for row in rows:
        if row.action == "end" and Contract.number_in(row.contract_id) not in nominated:
            raise BadRow(row, "contract_id", f"{words.quoted(row.contract_id)} was not nominated.")
    check = Check([part.account for part in parts], now)
    _propose(cycle, shares_from_rows(rows, parts, cycle.day), check, actor, now)


def _submit_part(cycle: Cycle, rows: Sequence[CycleRow], actor: User, now: datetime) -> None:
    """Save a member's own part. Once every member has sent one, the cycle is matched or rejected."""
    part = signed_part(cycle, actor)
    part.status = Part.Status.SUBMITTED
    save_shares(shares_from_rows(rows, [part], cycle.day))
    summary = f"Submitted its part of {cycle.name}, in {words.count(len(rows), 'row')}"
    audit.record("cycle.submitted", cycle, summary, actor=actor, members=[actor.member_id], at=now)
    parts = list(parts_of(cycle))
    if any(each.status == Part.Status.INVITED for each in parts):
        return
    shares = stored_shares(parts)
    if uneven := imbalance(shares.values()):
        closing.close(cycle, Status.REJECTED, f"The members' proposals do not match: {uneven}.", actor, now)
        return
    if rise := growth(shares.values()):
        closing.close(cycle, Status.REJECTED, f"The proposal is no compression: {rise}.", actor, now)
        return
    cycle.status = Status.MATCHED
    cycle.save()
    text = f"The members' parts of {cycle.name} match, and wait for the house's confirmation."
    tell_participants(cycle, "matched", text, actor, now)
    notices.tell_staff(Role.OPERATIONS, text, link=cycle.get_absolute_url(), at=now, severity=Severity.ACTION)


@transaction.atomic
def confirm(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """Make the members' matching parts the cycle's proposal, or reject the cycle if any of it is not eligible."""
    cycle = lock_for_step(cycle_id, actor, "confirm")
    parts = list(parts_of(cycle))
    check = Check([part.account for part in parts], now)
    shares = stored_shares(parts)
    if not closing.reject_if_ineligible(cycle, shares, check, cycle.day, now):
        _propose(cycle, shares, check, actor, now)
    return cycle


@transaction.atomic
def start_optimiser(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """Queue a run of the optimiser, and forget why its last run made no proposal."""
    cycle = lock_for_step(cycle_id, actor, "optimise")
    nominating_parts(cycle)
    cycle.optimiser_code = ""
    cycle.optimiser_message = ""
    cycle.save()
    jobs.enqueue_anew(
        OPTIMISER_TASK,
        title=f"Optimiser, {str(cycle).lower()}",
        as_of=now,
        cycle_id=cycle.pk,
        actor_id=actor.pk,
    )
    summary = f"Started the optimiser for {cycle.name}"
    audit.record("cycle.optimising", cycle, summary, actor=actor, members=[], at=now)
    return cycle


@transaction.atomic
def optimise(cycle_id: int, *, actor: User, now: datetime) -> None:
    """Run the optimiser on the members' nominations, and propose what it finds.

    It solves with no account locked. A contract that changes meanwhile is caught at the compression time.
    """
    cycle = lock_for_step(cycle_id, actor, "optimise")
    parts = nominating_parts(cycle)
    try:
        shares, solution = optimised_shares(parts, runs.hold_latest(now), cycle.day)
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
    cycle = lock_for_house(cycle_id)
    cycle.optimiser_code = refusal.code
    cycle.optimiser_message = refusal.message
    cycle.save()
    text = f"The optimiser made no proposal for {cycle.name}. {refusal.message}"
    audit.record("cycle.not_optimised", cycle, text, actor=None, members=[], at=now)
    notices.tell_staff(Role.OPERATIONS, text, link=cycle.get_absolute_url(), at=now, severity=Severity.ACTION)


def _propose(cycle: Cycle, shares: dict[Part, Share], check: Check, actor: User, now: datetime) -> None:
    """Check the shares, save each with its effect on the member, and ask the members to accept."""
    if uneven := imbalance(shares.values()):
        raise Refused("not_flat", f"The proposal would not leave the house flat: {uneven}.")
    if rise := growth(shares.values()):
        raise Refused("no_compression", f"The proposal is no compression: {rise}.")
    gauge = RiskGauge(check.context)
    cycle.parts.exclude(pk__in=[part.pk for part in shares]).update(status=Part.Status.UNTOUCHED)
    for part, share in shares.items():
        if not (share.ends or share.registers):
            part.status = Part.Status.UNTOUCHED
            continue
        try:
            part.effect = effect_on_account(part, share, check, gauge)
            moved = gauge.total(share.changes)
        except Unpriceable as fault:
            raise Conflict("margin_unknown", f"{part.account} cannot be margined. {fault}") from fault
        dv01s = {currency: {name: own[name] for name in checks.BUCKETS} for currency, own in moved.items()}
        if cycle.kind == Kind.PROVIDER and (breach := checks.breach(dv01s, part.limits)):
            raise Refused("beyond_tolerance", f"The proposal is not for {part.account.member}: {breach}.")
    save_shares(shares)
    cycle.status = Status.PROPOSED
    cycle.save()
    text = f"{cycle.name.capitalize()} has a proposal for you to accept by {words.moment(cycle.compression_at)}."
    tell_participants(cycle, "proposed", text, actor, now, Severity.ACTION)
    if left_out := [part for part in shares if part.status == Part.Status.UNTOUCHED]:
        text = f"The proposal of {cycle.name} ends none of the contracts that you nominated. You need not answer."
        closing.tell_parts(cycle, left_out, "left_out", text, actor=actor, now=now)


def save_shares(shares: Mapping[Part, Share]) -> None:
    """Save each part with its share, in place of any that it had."""
    Registration.objects.filter(part__in=shares).delete()
    for part, share in shares.items():
        part.ends = [contract.pk for contract in share.ends]
        part.save()
        for each in share.registers:
            each.part = part
    Registration.objects.bulk_create([each for share in shares.values() for each in share.registers], batch_size=2000)
