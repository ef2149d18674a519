"""The weekly cycle, from the Clearing Eligibility Report to the matching of both sides."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.dispatch import Signal

from clearing.backloading.models import Choice, Cycle, Estimate, GoldRecord, Item, Objection
from clearing.backloading.rules import schedule as schedule_rules
from clearing.backloading.selectors import cycles as cycle_selectors
from clearing.backloading.selectors.steps import CHOOSE, STEPS
from clearing.backloading.services import cycles
from clearing.backloading.services.novation import GONE_FROM_WAREHOUSE
from clearing.margin.services.checks import Check
from clearing.registration.selectors import controls as control_selectors
from clearing.trades.models import Trade
from clearing.valuation.rules.curves import Unpriceable
from portal import access, audit, bulk, calendars, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import SpecialDay, User
from portal.roles import Role

Status = Cycle.Status
ID_TAKEN = "Another trade has its id, and ids are unique across the house."
# Sent inside the step's transaction, with `slug`, `cycle`, `member_ids` and `now`.
report_due = Signal()


def _ask_for_report(slug: str, cycle: Cycle, items: Iterable[Item], now: datetime) -> None:
    member_ids = {each for item in items for each in (item.first_id, item.second_id)}
    report_due.send(Cycle, slug=slug, cycle=cycle, member_ids=sorted(member_ids), now=now)


@transaction.atomic
def start(now: datetime) -> Cycle | None:
    """Start and return this week's cycle, if it has not started and members still have time to choose.

    A late file of Gold Records can so start it. With no record left to clear, there is no cycle.
    """
    cycles.lock()
    calendar = SpecialDay.calendar()
    today = calendars.local_date(now)
    cycle = Cycle(kind=Cycle.Kind.WEEKLY, start=schedule_rules.first_day_of_week(today, calendar))
    times = cycle.schedule(calendar)
    this_week = today - timedelta(days=today.weekday())
    if not times.start_at <= now < times.choose_by:
        return None
    if Cycle.objects.filter(kind=cycle.kind, start__gte=this_week).exists():
        return None
    current = GoldRecord.objects.filter(removed_at=None).prefetch_related("account", "counterparty_account", "terms")
    booked = cycle_selectors.booked_trades(current.values("reference"))
    records = []
    for record in current.order_by("pk"):
        is_booked = record.reference in booked and record.is_of(booked[record.reference])
        if not is_booked:
            records.append(record)
    if not records:
        return None
    cycle.save()
    trades = [each.as_trade() for each in records]
    items = []
    controls = control_selectors.controls_for(trades, now, is_submission=False)
    for record, trade in zip(records, trades, strict=True):
        faults = [text for _, text in controls.on(control_selectors.as_submitted(trade))]
        sides = (record.account, record.counterparty_account)
        if record.reference in booked:
            faults.append(ID_TAKEN)
        if any(each.is_clients for each in sides):
            faults.append("The weekly cycle takes house legs only. A client's trade goes through the daily one.")
        members = {"first_id": sides[0].member_id, "second_id": sides[1].member_id}
        items.append(Item(cycle=cycle, record=record, reference=record.reference, reason=" ".join(faults), **members))
    bulk.insert(items)
    text = f"Return your Clearing Eligibility Report by {words.moment(times.choose_by)}, with what you want cleared."
    cycles.change_status(cycle, Status.OPEN, text, None, now)
    _ask_for_report("clearing-eligibility", cycle, items, now)
    return cycle


def lock_cycle_for_choice(now: datetime) -> Cycle:
    """Lock backloading and return the latest weekly cycle, or refuse if that takes no more choices."""
    cycles.lock()
    cycle = Cycle.objects.filter(kind=Cycle.Kind.WEEKLY).order_by("pk").last()
    if cycle is None:
        raise Conflict("no_cycle", "No weekly backloading cycle has started yet.")
    deadline = cycle.schedule(SpecialDay.calendar()).choose_by
    if now > deadline or cycle.status not in CHOOSE.statuses:
        why = cycle.reason or f"It took reports until {words.moment(deadline)}."
        raise Conflict("too_late", f"{cycle} is closed. {why} Wait for next week's.")
    return cycle


@transaction.atomic
def choose(
    cycle_id: int, *, trade_ids: Collection[str] = (), everything: bool = False, actor: User, now: datetime
) -> int:
    """Record which transactions a member wants cleared, in the place of its last choice, and return how many."""
    access.require(actor, CHOOSE.roles, "choose what to backload")
    cycle = lock_cycle_for_choice(now)
    if cycle.pk != cycle_id:
        raise Conflict("wrong_status", f"Only the {str(cycle).lower()} takes choices.")
    eligible = access.visible(cycle.items.filter(reason=""), actor)
    chosen = eligible if everything else eligible.filter(reference__any=list(trade_ids))
    names = set(chosen.values_list("reference", flat=True))
    if unknown := sorted(set(trade_ids) - names):
        raise Refused("not_eligible", f"{words.quoted(unknown[0])} is not eligible in your report.", field="trade_ids")
    is_chosen = Q(reference__any=list(names))
    eligible.filter(first=actor.member_id).update(first_chose=is_chosen)
    eligible.filter(second=actor.member_id).update(second_chose=is_chosen)
    Choice.objects.update_or_create({"at": now}, cycle=cycle, member_id=actor.member_id or 0)
    summary = f"Chose {words.count(len(names), 'transaction')} for clearing in the {str(cycle).lower()}"
    audit.record("backloading.chosen", cycle, summary, actor=actor, members=[actor.member_id], at=now)
    return len(names)


@transaction.atomic
def match(now: datetime) -> None:
    """Make a waiting trade of each transaction that both its members chose, and simulate their margin."""
    for cycle in cycles.lock_due(Status.OPEN, "match_at", now):
        if not cycle.is_weekly:
            continue
        cycle.items.filter(reason="").exclude(first_chose=True, second_chose=True).update(
            reason="It was not chosen by both members."
        )
        both = list(
            cycle_selectors.transactions()
            .filter(cycle=cycle, reason="")
            .prefetch_related("record__upload")
            .order_by("pk")
        )
        booked = cycle_selectors.booked_trades([each.reference for each in both])
        matched = []
        for item in both:
            assert item.record
            if item.record.removed_at or item.reference in booked:
                item.reason = GONE_FROM_WAREHOUSE if item.record.removed_at else ID_TAKEN
            else:
                item.deal.submitted_by_id = item.record.upload.user_id
                item.deal.submitted_at = now
                matched.append(item)
        bulk.insert([each.deal for each in matched], unique="reference")
        for item in matched:
            item.trade = item.deal
        Item.objects.bulk_update(both, ["trade", "reason"], batch_size=500)
        _save_margin_estimates(cycle, [each.deal for each in matched], now)
        deadline = words.moment(cycle.schedule(SpecialDay.calendar()).remove_by)
        text = f"Both sides are matched. Check your part, and report any error by {deadline}."
        cycles.change_status(cycle, Status.MATCHED, text, None, now)
        _ask_for_report("dtcc-matching", cycle, cycle.items.all(), now)
        _ask_for_report("simulation-margin", cycle, matched, now)


def _save_margin_estimates(cycle: Cycle, trades: Sequence[Trade], now: datetime) -> None:
    held = cycle_selectors.holdings_by_account(trades)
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
    """Record a member's report of an error in the matching, and ask operations whether to cancel the cycle."""
    cycles.lock()
    cycle = access.find(Cycle.objects.all(), actor, pk=cycle_id)
    access.require(actor, STEPS["report-error"].roles, "report an error")
    times = cycle.schedule(SpecialDay.calendar())
    if cycle.status not in STEPS["report-error"].statuses or now > times.remove_by:
        raise Conflict("wrong_status", f"An error is reported after matching, and by {words.moment(times.remove_by)}.")
    made = Objection.objects.create(
        cycle=cycle, member_id=actor.member_id or 0, text=reasons.checked(reason, "the house"), at=now
    )
    summary = f"Reported an error in the {str(cycle).lower()}: {made.text}"
    audit.record("backloading.error", cycle, summary, actor=actor, members=[made.member_id], at=now)
    text = f"{cycle} may have an error, and can be cancelled until {words.moment(times.irrevocable_at)}. {made}"
    notices.tell_staff(
        Role.OPERATIONS, text, link=cycle.get_absolute_url(), at=now, by_email=True, severity=notices.Severity.ACTION
    )
