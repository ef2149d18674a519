"""The end of a cycle: every termination and registration at once, or none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.cycles.models import Cycle, Part, Registration, Signatory
from clearing.cycles.selectors.parts import concerned_parts, eligible_contracts, parts_of
from clearing.cycles.selectors.shares import Share, imbalance, stored_shares
from clearing.cycles.services.locking import lock_for_house
from clearing.margin.services.checks import Check, Refusal
from clearing.products.models import EligibleProduct
from clearing.products.rules import eligibility
from clearing.trades.models import Contract, Event
from clearing.trades.services import book
from collateral.services import cover, margin_calls
from portal import audit, calendars, jobs, locks, notices, words
from portal.errors import Conflict
from portal.models import SpecialDay, User
from portal.notices import Severity

Status = Cycle.Status


@dataclass(frozen=True)
class _Ineligibility:
    """Why a cycle cannot go ahead, and whose part is the cause."""

    part: Part
    ground: str  # Every participant reads this.
    detail: str  # Only the part's own member reads this.


def tell_participants(
    cycle: Cycle, action: str, text: str, actor: User | None, now: datetime, severity: Severity = Severity.NEWS
) -> None:
    """Audit a step, and tell each member that has a part in the cycle. The text must give away no one's figures."""
    tell_parts(cycle, concerned_parts(cycle), action, text, actor=actor, now=now, severity=severity)


def tell_parts(
    cycle: Cycle,
    parts: Sequence[Part],
    action: str,
    text: str,
    *,
    actor: User | None,
    now: datetime,
    severity: Severity = Severity.NEWS,
) -> None:
    """Audit a step for the members of these parts, and tell them of it."""
    members = [part.account.member_id for part in parts]
    audit.record(f"cycle.{action}", cycle, text, actor=actor, members=members, at=now)
    link = cycle.get_absolute_url()
    for member_id in members:
        notices.tell_member(member_id, text, link=link, at=now, but=actor, by_email=True, severity=severity)


def close(cycle: Cycle, status: Cycle.Status, text: str, actor: User | None, now: datetime) -> None:
    """End the cycle with this status, let its margin calls lapse, and tell the participants."""
    cycle.status = status
    cycle.reason = "" if status == Status.DONE else text
    cycle.save()
    called = dict(cycle.parts.exclude(call=None).values_list("call", "account"))
    cover.lock(called.values())
    margin_calls.lapse(list(called), now)
    outcome = "has taken effect." if status == Status.DONE else f"was {status}. {text}"
    severity = Severity.ACTION if status == Status.REJECTED else Severity.NEWS
    tell_participants(cycle, status, f"{cycle.name.capitalize()} {outcome}", actor, now, severity)


def _find_ineligibility(shares: Mapping[Part, Share], check: Check, day: date) -> _Ineligibility | None:
    """Return the first member or contract that is not eligible on the day, if there is one."""
    listing = EligibleProduct.listing()
    signed = set(Signatory.objects.filter(is_accepted=True, member__is_active=True).values_list("member", flat=True))
    for part, share in shares.items():
        eligible = eligible_contracts([part.account_id], day).filter(pk__any=part.ends)
        eligible_numbers = set(eligible.values_list("pk", flat=True))
        new_terms = {each.terms for each in share.registers if not each.rest_of_id}
        if part.account.member_id not in signed or not part.account.is_open:
            ground = "A member is not eligible to take part."
            return _Ineligibility(part, ground, "You are not, or your account is closed.")
        if changed := [str(each) for each in share.ends if each.pk not in eligible_numbers]:
            ground = "A contract in it has changed, or is no longer eligible."
            return _Ineligibility(part, ground, f"Yours: {words.listed(changed, 'and')}.")
        faults = [text for terms in new_terms for _, text in eligibility.ineligibility(terms.value, listing, day)]
        if not faults and not check.funds[part.account_id].failure:
            bars = [check.bars(part.account, holding) for holding in share.new_holdings(day)]
            faults = [bar for bar in bars if bar]
        if faults:
            return _Ineligibility(part, "A contract that it would register is not eligible.", faults[0])
    return None


def reject_if_ineligible(cycle: Cycle, shares: Mapping[Part, Share], check: Check, day: date, now: datetime) -> bool:
    """Reject the cycle if any of it is not eligible on the day, and return whether it was rejected.

    A cycle that is being brought forward, and will be eligible on its own day, is only told to wait.
    """
    locks.assert_row_held(cycle)
    cover.assert_locked(part.account_id for part in shares)
    fault = _find_ineligibility(shares, check, day)
    if fault is None:
        return False
    if now < cycle.compression_at and _find_ineligibility(shares, check, cycle.day) is None:
        raise Conflict("too_early", f"{cycle} must wait for {words.day(cycle.day)}: not all of it is eligible today.")
    fault.part.detail = fault.detail
    fault.part.save(update_fields=["detail"])
    close(cycle, Status.REJECTED, fault.ground, None, now)
    return True


def take_effect(cycle: Cycle, actor: User | None, now: datetime) -> None:
    """Book a cycle that all have accepted, or reject it if it is not eligible, flat and covered."""
    locks.assert_row_held(cycle)
    parts = list(parts_of(cycle).filter(status=Part.Status.ACCEPTED))
    check = Check([part.account for part in parts], now)
    shares = stored_shares(parts)
    day = check.context.run.day
    if reject_if_ineligible(cycle, shares, check, day, now):
        return
    if imbalance(shares.values()):
        close(cycle, Status.REJECTED, "The proposal would not leave the house flat.", None, now)
        return
    if refusal := check.admit_together({part.account: share.holdings(day) for part, share in shares.items()}):
        _reject_for_margin(cycle, parts, refusal, now)
        return
    book.apply(_book_changes(cycle, shares, now), now)
    check.save()
    cycle.compression_at = now
    close(cycle, Status.DONE, "", actor, now)


def _reject_for_margin(cycle: Cycle, parts: Sequence[Part], refusal: Refusal, now: datetime) -> None:
    """Reject a cycle that failed the margin check. Before its compression time, only refuse to bring it forward."""
    if now < cycle.compression_at:
        why = refusal.unpriceable or " ".join(refusal.by_account.values())
        raise Conflict("not_covered", f"Members have until {words.moment(cycle.compression_at)} to lodge. {why}")
    for part in parts:
        part.detail = refusal.by_account.get(part.account_id, "")
        part.save(update_fields=["detail"])
    ground = "It cannot be valued." if refusal.unpriceable else "A member has not provided the margin that it needs."
    close(cycle, Status.REJECTED, ground, None, now)


def _book_changes(cycle: Cycle, shares: Mapping[Part, Share], now: datetime) -> list[book.Change]:
    """Return a change for each set of terms, so that a contract's ancestry stays within its own terms."""
    changes: dict[int, book.Change] = {}

    def change_for(terms_id: int) -> book.Change:
        if terms_id not in changes:
            reason = f"Multilateral compression, cycle {cycle.pk}"
            event = Event(kind=Event.Kind.MULTILATERAL, reason=reason, link=cycle.get_absolute_url())
            changes[terms_id] = book.Change(event)
        return changes[terms_id]

    for part, share in shares.items():
        ending = {each.pk: each for each in share.ends}
        for contract in share.ends:
            change_for(contract.terms_id).ends.append(contract.pk)
        for registration in share.registers:
            parent = ending.get(registration.rest_of_id or 0)
            change_for(registration.terms_id).creates.append(_new_contract(part, registration, parent, now))
    return list(changes.values())


def _new_contract(part: Part, registration: Registration, parent: Contract | None, now: datetime) -> Contract:
    if parent:
        return book.successor(parent, account_id=part.account_id, position=registration.position, upfront=Decimal(0))
    return Contract(
        account_id=part.account_id,
        terms_id=registration.terms_id,
        position=registration.position,
        rate=registration.rate,
        trade_date=calendars.local_date(now),
    )


def queue_due_cycles(now: datetime) -> None:
    """Queue a job to finish each cycle whose compression time has come."""
    due = Cycle.objects.filter(status__in=Cycle.UNDER_WAY, compression_at__lte=now)
    for pk in due.order_by("pk").values_list("pk", flat=True):
        jobs.enqueue(
            "clearing.cycles.tasks.finish",
            key=f"cycle:{pk}",
            title=f"Compression time of cycle {pk}",
            as_of=now,
            cycle_id=pk,
        )


@transaction.atomic
def finish(cycle_id: int, now: datetime) -> None:
    """End a cycle at its compression time. It takes effect if all have accepted, and is rejected if not."""
    cycle = lock_for_house(cycle_id)
    if cycle.is_under_way and not SpecialDay.calendar().is_clearing_day(cycle.day):
        close(cycle, Status.CANCELLED, "Its day is no longer a Clearing Day.", None, now)
    elif cycle.status == Status.ACCEPTED:
        take_effect(cycle, None, now)
    elif cycle.is_under_way:
        close(cycle, Status.REJECTED, "Not every member had accepted a proposal by the compression time.", None, now)
