"""What weekly and daily cycles share until they are irrevocable."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from clearing.backloading.models import Cycle, Item
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.backloading.selectors.steps import REMOVE, STEPS
from clearing.registration.services import waiting
from clearing.trades.models import Trade
from portal import access, audit, locks, notices, reasons, words
from portal.errors import Conflict
from portal.models import SpecialDay, User

Status = Cycle.Status


def lock() -> None:
    """Take the one lock that serves all cycles, as a failure crosses them. It comes before any trade's."""
    locks.hold_until_commit("backloading")


def lock_due(status: Cycle.Status, deadline: str, now: datetime) -> list[Cycle]:
    """Lock backloading, and return the cycles in this status that have reached `deadline`, a field of `Schedule`."""
    lock()
    calendar = SpecialDay.calendar()
    cycles_in_status = Cycle.objects.filter(status=status).order_by("pk")
    return [each for each in cycles_in_status if getattr(each.schedule(calendar), deadline) <= now]


def lock_waiting_trades(cycles: Iterable[Cycle]) -> list[Trade]:
    """Lock and return the trades of these cycles that still wait."""
    within = Item.objects.filter(cycle__in=cycles).values("trade")
    return waiting.lock(Trade.objects.filter(pk__in=within, status=Trade.Status.WAITING))


def change_status(cycle: Cycle, status: Cycle.Status, text: str, actor: User | None, now: datetime) -> None:
    """Put a cycle in a new status, and tell the members with a part in it. The text must give away nobody's own."""
    severities = _members_to_tell(cycle, status)
    cycle.status = status
    cycle.ended_at = now if status in (Status.DONE, Status.CANCELLED) else None
    cycle.save()
    news = f"{cycle}: {text}"
    audit.record(f"backloading.{status}", cycle, news, actor=actor, members=_members_of(cycle.items.all()), at=now)
    for member_id, severity in severities.items():
        notices.tell_member(member_id, news, link=cycle.get_absolute_url(), at=now, by_email=True, severity=severity)


def _members_of(items: QuerySet[Item]) -> set[int]:
    return {each for pair in items.values_list("first", "second").distinct() for each in pair}


def _members_to_tell(cycle: Cycle, new_status: Cycle.Status) -> dict[int, notices.Severity]:
    """Return the members that hear of a new status, and how much it matters to each.

    Until the matching, each member with a transaction has a part. After it, only those with a matched one do.
    """
    items = cycle.items.all()
    matched = _members_of(items.exclude(trade=None))
    if new_status == Status.OPEN:
        informed = _members_of(items)
        asked = _members_of(items.filter(reason=""))
    elif new_status == Status.MATCHED:
        informed = {*items.filter(first_chose=True).values_list("first", flat=True)}
        informed |= {*items.filter(second_chose=True).values_list("second", flat=True)}
        asked = matched
    elif new_status == Status.CANCELLED:
        informed = _members_of(items) if cycle.status == Status.OPEN else set()
        asked = matched
    else:
        informed = matched
        asked = set()
    return dict.fromkeys(informed, notices.Severity.NEWS) | dict.fromkeys(asked, notices.Severity.ACTION)


@transaction.atomic
def confirm(now: datetime) -> None:
    """Make irrevocable each matched weekly cycle, and each open daily one, whose time has come."""
    weekly = lock_due(Status.MATCHED, "irrevocable_at", now)
    daily = [each for each in lock_due(Status.OPEN, "irrevocable_at", now) if not each.is_weekly]
    for cycle in (*weekly, *daily):
        novation = words.moment(cycle.schedule(SpecialDay.calendar()).novate_at)
        change_status(cycle, Status.IRREVOCABLE, f"It goes ahead, irrevocably. Novation is on {novation}.", None, now)


@transaction.atomic
def cancel(cycle_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Cancel a cycle that is not yet irrevocable, and reject its waiting trades."""
    lock()
    cycle = access.find(Cycle.objects.all(), actor, pk=cycle_id)
    access.require(actor, STEPS["cancel"].roles, "cancel a backloading cycle")
    if cycle.status not in STEPS["cancel"].statuses or now > cycle.schedule(SpecialDay.calendar()).irrevocable_at:
        raise Conflict("wrong_status", "A cycle can be cancelled only until it becomes irrevocable.")
    cycle.reason = f"The house cancelled it: {reasons.checked(reason, 'the members')}"
    waiting.reject(
        lock_waiting_trades([cycle]), "Its cycle was cancelled.", "rejected with a cancelled cycle", actor, now
    )
    change_status(cycle, Status.CANCELLED, cycle.reason, actor, now)


@transaction.atomic
def remove(item_id: int, *, actor: User, now: datetime) -> None:
    """Record a member's request to remove a transaction from its cycle. It goes once both members have asked."""
    lock()
    trades: Sequence[Trade] = waiting.lock(Trade.objects.filter(pk__in=Item.objects.filter(pk=item_id).values("trade")))
    item = access.find(cycle_selectors.transactions(), actor, pk=item_id)
    access.require(actor, REMOVE.roles, "remove a transaction")
    deadline = item.cycle.schedule(SpecialDay.calendar()).remove_by
    if now > deadline:
        raise Conflict("too_late", f"Removal closed at {words.moment(deadline)}.")
    if not item.is_removable:
        raise Conflict(
            "wrong_status", f"{item} is {item.standing}. Only one that is waiting or matched can be removed."
        )
    if item.removal_asked_by_id == actor.member_id:
        raise Conflict("already_asked", "You have asked already. The other member must ask too.")
    text = f"{actor.member} asks to remove trade {item} from backloading."
    audit.record("backloading.removal", trades[0], text, actor=actor, members=trades[0].member_ids, at=now)
    if item.removal_asked_by_id or item.first_id == item.second_id:
        waiting.reject(trades, "Both members removed it from its cycle.", "removed from backloading", actor, now)
        return
    item.removal_asked_by_id = actor.member_id
    item.save()
    other = item.second_id if actor.member_id == item.first_id else item.first_id
    text = f"{text} It goes only if you agree by {words.moment(deadline)}."
    notices.tell_member(
        other, text, link=item.cycle.get_absolute_url(), at=now, by_email=True, severity=notices.Severity.ACTION
    )
