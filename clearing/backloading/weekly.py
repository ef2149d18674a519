"""The weekly cycle, from the Clearing Eligibility Report to the matching of both sides."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal

from clearing.backloading import cycles, novating, schedule
from clearing.backloading.models import Cycle, Estimate, GoldRecord, Item, Objection
from clearing.margin.checks import Check
from clearing.trades import waiting
from clearing.trades.models import Trade
from clearing.valuation.curves import Unpriceable
from portal import access, audit, bulk, calendars, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import SpecialDay, User
from portal.roles import INSTRUCTORS, Role

Status = Cycle.Status
TAKEN = "Another trade has its id, and ids are unique across the house."
# Sent inside the step's transaction, with `slug`, `cycle`, `member_ids` and `now`.
report_due = Signal()


def _booked(references: QuerySet[Any, Any] | list[str]) -> dict[str, Trade]:
    standing = Trade.objects.exclude(status=Trade.Status.REJECTED).filter(reference__in=references)
    return {each.reference: each for each in standing}


def _report(slug: str, cycle: Cycle, items: Iterable[Item], now: datetime) -> None:
    member_ids = {each for item in items for each in (item.first_id, item.second_id)}
    report_due.send(Cycle, slug=slug, cycle=cycle, member_ids=sorted(member_ids), now=now)


@transaction.atomic
def start(now: datetime) -> Cycle | None:
    """This week's, if it has not started and members still have time to choose. A late file can so start it."""
    cycles.lock()
    calendar = SpecialDay.calendar()
    today = calendars.local_date(now)
    cycle = Cycle(kind=Cycle.Kind.WEEKLY, start=schedule.first_day_of_week(today, calendar))
    times = cycle.schedule(calendar)
    this_week = today - timedelta(days=today.weekday())
    if (
        not times.start_at <= now < times.choose_by
        or Cycle.objects.filter(kind=cycle.kind, start__gte=this_week).exists()
    ):
        return None
    current = GoldRecord.objects.filter(removed_at=None).prefetch_related("account", "counterparty_account", "terms")
    booked = _booked(current.values("reference"))
    records = [
        each for each in current.order_by("pk") if not (each.reference in booked and each.is_of(booked[each.reference]))
    ]
    if not records:
        return None
    cycle.save()
    trades = [each.as_trade() for each in records]
    items = []
    controls = waiting.controls_for(trades, now, is_submission=False)
    for record, trade in zip(records, trades, strict=True):
        faults = [text for _, text in controls.on(waiting.as_submitted(trade))]
        sides = (record.account, record.counterparty_account)
        faults += [TAKEN] * (record.reference in booked)
        if any(each.is_clients for each in sides):
            faults.append("The weekly cycle takes house legs only. A client's trade goes through the daily one.")
        members = {"first_id": sides[0].member_id, "second_id": sides[1].member_id}
        items.append(Item(cycle=cycle, record=record, reference=record.reference, reason=" ".join(faults), **members))
    bulk.insert(items)
    text = f"Return your Clearing Eligibility Report by {words.moment(times.choose_by)}, with what you want cleared."
    cycles.move(cycle, Status.OPEN, text, None, now)
    _report("clearing-eligibility", cycle, items, now)
    return cycle


def open_to_choice(now: datetime) -> Cycle:
    cycles.lock()
    if (cycle := Cycle.objects.filter(kind=Cycle.Kind.WEEKLY).order_by("pk").last()) is None:
        raise Conflict("no_cycle", "No weekly backloading cycle has started yet.")
    if now > (deadline := cycle.schedule(SpecialDay.calendar()).choose_by) or cycle.status != Status.OPEN:
        why = cycle.reason or f"It took reports until {words.moment(deadline)}."
        raise Conflict("too_late", f"{cycle} is closed. {why} Wait for next week's.")
    return cycle


@transaction.atomic
def choose(
    cycle_id: int, *, trade_ids: Collection[str] = (), everything: bool = False, actor: User, now: datetime
) -> int:
    """It replaces the member's last choice."""
    access.require(actor, INSTRUCTORS, "choose what to backload")
    if (cycle := open_to_choice(now)).pk != cycle_id:
        raise Conflict("wrong_status", f"Only the {str(cycle).lower()} takes choices.")
    eligible = access.visible(cycle.items.filter(reason=""), actor)
    chosen = eligible if everything else eligible.filter(reference__any=list(trade_ids))
    names = set(chosen.values_list("reference", flat=True))
    if unknown := sorted(set(trade_ids) - names):
        raise Refused("not_eligible", f"{words.quoted(unknown[0])} is not eligible in your report.", field="trade_ids")
    for side in ("first", "second"):
        eligible.filter(**{side: actor.member_id}).update(**{f"{side}_chose": Q(reference__any=list(names))})
    summary = f"Chose {words.count(len(names), 'transaction')} for clearing"
    audit.record("backloading.chosen", cycle, summary, actor=actor, members=[actor.member_id], at=now)
    return len(names)


@transaction.atomic
def match(now: datetime) -> None:
    for cycle in (each for each in cycles.due(Status.OPEN, "match_at", now) if each.is_weekly):
        cycle.items.filter(reason="").exclude(first_chose=True, second_chose=True).update(
            reason="It was not chosen by both members."
        )
        both = list(cycles.items().filter(cycle=cycle, reason="").prefetch_related("record__upload").order_by("pk"))
        booked = _booked([each.reference for each in both])
        matched = []
        for item in both:
            assert item.record
            if item.record.removed_at or item.reference in booked:
                item.reason = novating.GONE if item.record.removed_at else TAKEN
            else:
                item.deal.submitted_by_id = item.record.upload.user_id
                item.deal.submitted_at = now
                matched.append(item)
        bulk.insert([each.deal for each in matched], unique="reference")
        for item in matched:
            item.trade = item.deal
        Item.objects.bulk_update(both, ["trade", "reason"], batch_size=500)
        _simulate(cycle, [each.deal for each in matched], now)
        deadline = words.moment(cycle.schedule(SpecialDay.calendar()).remove_by)
        cycles.move(
            cycle,
            Status.MATCHED,
            f"Both sides are matched. Check your part, and report any error by {deadline}.",
            None,
            now,
        )
        _report("dtcc-matching", cycle, cycle.items.all(), now)
        _report("simulation-margin", cycle, matched, now)


def _simulate(cycle: Cycle, trades: Sequence[Trade], now: datetime) -> None:
    held = novating.holdings_of(trades)
    check = Check(held, now)
    for account, own in held.items():
        estimate = Estimate(cycle=cycle, account=account, balance=check.funds[account.pk].balance)
        try:
            before, after = check.trial(account, own)
        except Unpriceable as fault:
            estimate.failure = str(fault)
        else:
            estimate.before = before.requirement
            estimate.after = after.requirement
            estimate.components = {name: str(amount) for name, amount in after.components.items()}
        estimate.save()


@transaction.atomic
def report_error(cycle_id: int, *, reason: str, actor: User, now: datetime) -> None:
    cycles.lock()
    cycle = access.find(Cycle.objects.all(), actor, pk=cycle_id)
    access.require(actor, INSTRUCTORS, "report an error")
    times = cycle.schedule(SpecialDay.calendar())
    if cycle.status != Status.MATCHED or now > times.remove_by:
        raise Conflict("wrong_status", f"An error is reported after matching, and by {words.moment(times.remove_by)}.")
    made = Objection.objects.create(
        cycle=cycle, member_id=actor.member_id or 0, text=reasons.checked(reason, "the house"), at=now
    )
    audit.record(
        "backloading.error", cycle, f"Reported an error: {made.text}", actor=actor, members=[made.member_id], at=now
    )
    text = f"{cycle} may have an error, and can be cancelled until {words.moment(times.irrevocable_at)}. {made}"
    notices.tell_staff(Role.OPERATIONS, text, link=cycle.get_absolute_url(), at=now, by_email=True)
