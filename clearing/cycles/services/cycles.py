"""Opening a cycle, and the steps from its proposal to its compression time. Each locks the cycle first."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from django.db import transaction

from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors import steps
from clearing.cycles.selectors.parts import own_part, parts_of, signed_accounts, signed_part
from clearing.cycles.selectors.shares import stored_shares
from clearing.cycles.services import closing
from clearing.cycles.services.closing import tell_participants
from clearing.cycles.services.locking import lock_for_step
from clearing.margin.services.checks import Check
from clearing.valuation.rules.curves import Unpriceable
from collateral.selectors import calls
from collateral.services import margin_calls
from portal import access, audit, calendars, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import SpecialDay, User
from portal.notices import Severity

Kind = Cycle.Kind
Status = Cycle.Status
FURTHEST = timedelta(days=60)


@transaction.atomic
def open_cycle(*, day: date, members: Sequence[str] = (), actor: User, now: datetime) -> Cycle:
    """Open a cycle for the day, and invite its members.

    A member opens a member cycle with the others that it names. Operations opens a provider cycle, to every signatory
    unless it names some.
    """
    access.require(actor, steps.OPENERS, "open a cycle")
    at = calendars.at(day, timetable.COMPRESSION_TIME)
    accounts = {each.member.code: each for each in signed_accounts()}
    if not (SpecialDay.calendar().is_clearing_day(day) and now < at <= now + FURTHEST):
        message = (
            f"Choose a Clearing Day in the next {FURTHEST.days} days whose {timetable.COMPRESSION_TIME:%H:%M} is "
            "still to come."
        )
        raise Refused("invalid_day", message, field="day")
    named = {code.upper() for code in members}
    if actor.member:
        named.add(actor.member.code)
    if unsigned := sorted(named - set(accounts)):
        message = (
            f"{words.quoted(unsigned[0])} has no RATES house account, or has not signed the compression documentation."
        )
        raise Refused("not_a_signatory", message, field="members")
    invited = sorted(named) or list(accounts)
    if len(invited) < 2:
        raise Refused(
            "too_few_members", "A cycle needs two or more members who have signed the documentation.", field="members"
        )
    kind = Kind.MEMBER if actor.member else Kind.PROVIDER
    cycle = Cycle.objects.create(kind=kind, compression_at=at, opened_by=actor, opened_at=now)
    Part.objects.bulk_create(Part(cycle=cycle, account=accounts[code]) for code in invited)
    if actor.member:
        asked = f"{actor.member} asks you to join {cycle.name}. Upload your part"
    else:
        asked = f"{cycle.name.capitalize()} is open. Nominate your contracts"
    tell_participants(cycle, "opened", f"{asked}, for compression on {words.moment(at)}.", actor, now, Severity.ACTION)
    return cycle


@transaction.atomic
def answer(cycle_id: int, *, accept: bool, actor: User, now: datetime) -> Cycle:
    """Record a member's acceptance, which is irrevocable, or its rejection, which ends the cycle for all.

    A member cycle can be rejected even before there is a proposal.
    """
    cycle = lock_for_step(cycle_id, actor, "accept" if accept else "reject")
    part = signed_part(cycle, actor) if accept else own_part(cycle, actor)
    if reason := steps.why_not_answer(cycle, part):
        raise Conflict("wrong_status", reason)
    part.status = Part.Status.ACCEPTED if accept else Part.Status.REJECTED
    part.answered_by = actor
    part.answered_at = now
    part.save()
    summary = f"{part.get_status_display()} the proposal of {cycle.name}"
    audit.record(f"cycle.{part.status}", cycle, summary, actor=actor, members=[actor.member_id], at=now)
    if not accept:
        closing.close(cycle, Status.REJECTED, "A member rejected the proposal.", None, now)
    elif not cycle.parts.filter(status=Part.Status.SUBMITTED).exists():
        cycle.status = Status.ACCEPTED
        cycle.save()
        text = f"Every member has accepted {cycle.name}. It takes effect at {words.moment(cycle.compression_at)}."
        tell_participants(cycle, "accepted_by_all", text, None, now)
    return cycle


@transaction.atomic
def call_margin(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """Call from each member that has accepted what its account would lack after the cycle."""
    cycle = lock_for_step(cycle_id, actor, "call-margin")
    parts = list(parts_of(cycle).filter(status=Part.Status.ACCEPTED))
    check = Check([part.account for part in parts], now)
    called = 0
    for part, share in stored_shares(parts).items():
        if part.call_id and calls.due().filter(pk=part.call_id).exists():
            continue
        try:
            lacking = check.lacking(part.account, share.holdings(check.context.run.day))
        except Unpriceable as fault:
            raise Conflict("margin_unknown", f"{part.account} cannot be margined. {fault}") from fault
        if lacking:
            part.call = margin_calls.call_ahead(part.account, lacking, str(cycle), cycle.compression_at, now)
            called += 1
            part.save()
    if not called:
        raise Conflict("nothing_to_call", "Every member that has accepted has the cover, or has been called already.")
    return cycle


@transaction.atomic
def cancel(cycle_id: int, *, reason: str, actor: User, now: datetime) -> Cycle:
    """Cancel a cycle that is under way, for a reason that its members will read."""
    cycle = lock_for_step(cycle_id, actor, "cancel")
    why = reasons.checked(reason, "the members")
    closing.close(cycle, Status.CANCELLED, f"The house cancelled it: {why}", actor, now)
    return cycle


@transaction.atomic
def effect_now(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """Bring the compression time forward to now, which the house may do once all have accepted."""
    cycle = lock_for_step(cycle_id, actor, "effect")
    if not SpecialDay.calendar().is_clearing_day(calendars.local_date(now)):
        raise Conflict("house_closed", "A cycle takes effect only on a Clearing Day.")
    closing.take_effect(cycle, actor, now)
    return cycle
