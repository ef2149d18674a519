"""Opening a cycle, and the steps from its proposal to its compression time. Each locks the cycle first."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

from django.db import transaction

from clearing.cycles import closing, proposals
from clearing.cycles.admission import lock, own_part, signed_accounts, signed_part
from clearing.cycles.closing import tell
from clearing.cycles.models import Cycle, Part
from clearing.margin.checks import Check
from clearing.valuation.curves import Unpriceable
from collateral import calls
from portal import access, audit, calendars, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import SpecialDay, User
from portal.roles import INSTRUCTORS, Role

Kind = Cycle.Kind
Status = Cycle.Status
FURTHEST = timedelta(days=60)


@transaction.atomic
def open_cycle(*, day: date, members: Sequence[str] = (), actor: User, now: datetime) -> Cycle:
    """A member asks for a member cycle with the others that it names. Operations opens a provider cycle to all."""
    access.require(actor, [*INSTRUCTORS, Role.OPERATIONS], "open a cycle")
    at = calendars.at(day, timetable.COMPRESSION_TIME)
    accounts = {each.member.code: each for each in signed_accounts()}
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
def answer(cycle_id: int, *, accept: bool, actor: User, now: datetime) -> Cycle:
    """An acceptance cannot be taken back. Before there is a proposal, a member cycle can be turned down too."""
    early = () if accept else (Status.OPEN, Status.MATCHED)
    cycle = lock(cycle_id, actor, [Role.AUTHORISER], "answer a proposal", Status.PROPOSED, *early)
    part = (signed_part if accept else own_part)(cycle, actor)
    if part.status in (Part.Status.ACCEPTED, Part.Status.UNTOUCHED) or (
        cycle.kind == Kind.PROVIDER and cycle.status == Status.OPEN
    ):
        why = (
            "You have accepted it, and that is irrevocable."
            if part.status == Part.Status.ACCEPTED
            else "It proposes nothing for you."
        )
        raise Conflict("wrong_status", why)
    part.status = Part.Status.ACCEPTED if accept else Part.Status.REJECTED
    part.answered_by = actor
    part.answered_at = now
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
    cycle = lock(cycle_id, actor, [Role.OPERATIONS, Role.RISK], "call margin", Status.PROPOSED, Status.ACCEPTED)
    parts = list(closing.parts_of(cycle).filter(status=Part.Status.ACCEPTED))
    check = Check([part.account for part in parts], now)
    called = 0
    for part, share in proposals.stored(parts).items():
        if part.call_id and calls.due().filter(pk=part.call_id).exists():
            continue
        try:
            lacking = check.lacking(part.account, share.holdings(check.context.run.day))
        except Unpriceable as fault:
            raise Conflict("margin_unknown", f"{part.account} cannot be margined. {fault}") from fault
        if lacking:
            part.call = calls.call_ahead(part.account, lacking, str(cycle), cycle.compression_at, now)
            called = called + 1
            part.save()
    if not called:
        raise Conflict("nothing_to_call", "Every member that has accepted has the cover, or has been called already.")
    return cycle


@transaction.atomic
def cancel(cycle_id: int, *, reason: str, actor: User, now: datetime) -> Cycle:
    cycle = lock(cycle_id, actor, [Role.OPERATIONS], "cancel it", *Cycle.UNDER_WAY)
    why = reasons.checked(reason, "the members")
    closing.close(cycle, Status.CANCELLED, f"The house cancelled it: {why}", actor, now)
    return cycle


@transaction.atomic
def effect_now(cycle_id: int, *, actor: User, now: datetime) -> Cycle:
    """The house decides the compression time, and may bring it forward once all have accepted."""
    cycle = lock(cycle_id, actor, [Role.OPERATIONS], "effect it now", Status.ACCEPTED)
    if not SpecialDay.calendar().is_clearing_day(calendars.local_date(now)):
        raise Conflict("house_closed", "A cycle takes effect only on a Clearing Day.")
    closing.effect(cycle, actor, now)
    return cycle
