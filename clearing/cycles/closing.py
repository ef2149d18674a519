"""The end of a cycle: every termination and registration at once, or none."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from clearing.cycles import proposals, rules
from clearing.cycles.models import Cycle, Part, Signatory
from clearing.cycles.proposals import Share
from clearing.margin.checks import Check
from clearing.products import rules as product_rules
from clearing.products.models import EligibleProduct
from clearing.trades import book
from clearing.trades.models import Contract, Event
from collateral import calls, cover
from portal import audit, calendars, jobs, notices, words
from portal.errors import Conflict
from portal.models import SpecialDay, User

Status = Cycle.Status


def parts_of(cycle: Cycle) -> QuerySet[Part]:
    return cycle.parts.select_related("account__member", "account__service").order_by("account__code")


def tell(cycle: Cycle, action: str, text: str, actor: User | None, now: datetime) -> None:
    """For every participant, so it must give away no one's own figures."""
    members = list(cycle.parts.values_list("account__member", flat=True))
    audit.record(f"cycle.{action}", cycle, text, actor=actor, members=members, at=now)
    for member_id in members:
        notices.tell_member(
            member_id, f"{cycle}: {text}", link=cycle.get_absolute_url(), at=now, but=actor, by_email=True
        )


def close(cycle: Cycle, status: Cycle.Status, text: str, actor: User | None, now: datetime) -> None:
    cycle.status = status
    cycle.reason = "" if status == Status.DONE else text
    cycle.save()
    called = dict(cycle.parts.exclude(call=None).values_list("call", "account"))
    cover.lock(called.values())
    calls.lapse(list(called), now)
    tell(cycle, status, text, actor, now)


def _unfit(shares: Mapping[Part, Share], check: Check, day: date) -> tuple[str, Part, str] | None:
    """A filed ground of eligibility, whose it is, and what that member alone may know."""
    listing = EligibleProduct.listing()
    signed = set(Signatory.objects.filter(is_accepted=True, member__is_active=True).values_list("member", flat=True))
    for part, share in shares.items():
        still = set(proposals.eligible([part.account_id], day).filter(pk__any=part.ends).values_list("pk", flat=True))
        new_terms = {each.terms for each in share.registers if not each.rest_of_id}
        if part.account.member_id not in signed or not part.account.is_open:
            return "A member is not eligible to take part.", part, "You are not, or your account is closed."
        if changed := [str(each) for each in share.ends if each.pk not in still]:
            ground = "A contract in it has changed, or is no longer eligible."
            return ground, part, f"Yours: {words.listed(changed, 'and')}."
        faults = [text for terms in new_terms for _, text in product_rules.ineligibility(terms.value, listing, day)]
        if not faults and not check.funds[part.account_id].failure:
            faults = [why for each in share.new_holdings(day) if (why := check.bars(part.account, each))]
        if faults:
            return "A contract that it would register is not eligible.", part, faults[0]
    return None


def reject_if_unfit(cycle: Cycle, shares: Mapping[Part, Share], check: Check, day: date, now: datetime) -> bool:
    """For a cycle that would take effect on that day. The shares were read under the check's locks."""
    if not (fault := _unfit(shares, check, day)):
        return False
    ground, part, detail = fault
    if now < cycle.compression_at and not _unfit(shares, check, cycle.day):
        raise Conflict("too_early", f"{cycle} must wait for {words.day(cycle.day)}: not all of it is eligible today.")
    part.detail = detail
    part.save(update_fields=["detail"])
    close(cycle, Status.REJECTED, ground, None, now)
    return True


def effect(cycle: Cycle, actor: User | None, now: datetime) -> None:
    """For one that all have accepted. The caller holds its lock."""
    parts = list(parts_of(cycle).filter(status=Part.Status.ACCEPTED))
    check = Check([part.account for part in parts], now)
    shares = proposals.stored(parts)
    day = check.context.run.day
    if reject_if_unfit(cycle, shares, check, day, now):
        return
    if rules.imbalance(change for share in shares.values() for change in share.changes):
        close(cycle, Status.REJECTED, "The proposal would not leave the house flat.", None, now)
        return
    if verdict := check.admit_together({part.account: share.holdings(day) for part, share in shares.items()}):
        if now < cycle.compression_at:
            why = verdict.unpriceable or " ".join(verdict.by_account.values())
            raise Conflict("not_covered", f"Members have until {words.moment(cycle.compression_at)} to lodge. {why}")
        for part in parts:
            part.detail = verdict.by_account.get(part.account_id, "")
            part.save(update_fields=["detail"])
        close(
            cycle,
            Status.REJECTED,
            "It cannot be valued." if verdict.unpriceable else "A member has not provided the margin that it needs.",
            None,
            now,
        )
        return
    # An event for each set of terms, so that a contract's ancestry stays within its own.
    changes: dict[int, book.Change] = {}

    def change_of(terms_id: int) -> book.Change:
        if terms_id not in changes:
            event = Event(
                kind=Event.Kind.MULTILATERAL,
                reason=f"Multilateral compression, cycle {cycle.pk}",
                link=cycle.get_absolute_url(),
            )
            changes[terms_id] = book.Change(event)
        return changes[terms_id]

    for part, share in shares.items():
        parents = {each.pk: each for each in share.ends}
        for contract in share.ends:
            change_of(contract.terms_id).ends.append(contract.pk)
        for each in share.registers:
            made = Contract(
                account_id=part.account_id,
                terms_id=each.terms_id,
                position=each.position,
                rate=each.rate,
                trade_date=calendars.local_date(now),
            )
            if parent := parents.get(each.rest_of_id or 0):
                made = book.successor(parent, account_id=part.account_id, position=each.position, upfront=Decimal(0))
            change_of(each.terms_id).creates.append(made)
    book.apply(list(changes.values()), now)
    check.save()
    cycle.compression_at = now
    close(cycle, Status.DONE, "It has taken effect.", actor, now)


def at_compression_time(now: datetime) -> None:
    """Each that is due takes effect, or is rejected for not having been accepted by all."""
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
    cycle = Cycle.objects.select_for_update(no_key=True).get(pk=cycle_id)
    if cycle.is_under_way and not SpecialDay.calendar().is_clearing_day(cycle.day):
        close(cycle, Status.CANCELLED, "Its day is no longer a Clearing Day.", None, now)
    elif cycle.status == Status.ACCEPTED:
        effect(cycle, None, now)
    elif cycle.is_under_way:
        close(cycle, Status.REJECTED, "Not every member had accepted a proposal by the compression time.", None, now)
