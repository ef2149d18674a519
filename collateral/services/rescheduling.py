"""What a new holiday, or an asset's new centre or cut-off, does to the instructions and calls that are open."""

from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from collateral.models import Asset, Call, Instruction
from collateral.models.instructions import InstructionQuerySet
from collateral.rules import deadlines
from collateral.selectors import calls, coverage
from collateral.services import cover
from portal import audit, calendars, money, words
from portal.impacts import Consequence
from portal.models import User


@transaction.atomic
def after_closure(centre: str, day: date, *, actor: User, now: datetime) -> list[Consequence]:
    """Put off what was to move on a day on which a centre is now shut. TARGET's holidays stop everything."""
    assets = Asset.objects.all() if centre == calendars.TARGET else Asset.objects.filter(centre=centre)
    instructions = _instructions_in(assets).filter(value_date=day)
    midnight = calendars.at(day, datetime.min.time())
    due = calls.due().filter(asset__in=assets, due_at__gte=midnight, due_at__lt=midnight + timedelta(days=1))
    return [
        *_put_off_instructions(instructions, actor, now),
        *_put_off_calls(due, actor, now),
        *_approved_already(instructions, now),
    ]


@transaction.atomic
def after_new_centre(asset: Asset, *, actor: User, now: datetime) -> list[Consequence]:
    """Put off the asset's open instructions and calls that fall on a holiday of its new centre."""
    instructions = _instructions_in(Asset.objects.filter(pk=asset.pk)).filter(value_date__gte=calendars.local_date(now))
    due = calls.due().filter(asset=asset)
    return [*_put_off_instructions(instructions, actor, now), *_put_off_calls(due, actor, now)]


def after_new_cut_off(asset: Asset, now: datetime) -> list[Consequence]:
    """Return the new deadline of each instruction that awaits its authoriser, and what missing it leaves short."""
    waiting = list(
        _instructions_in(Asset.objects.filter(pk=asset.pk)).filter(status=Instruction.Status.ENTERED).whole()
    )
    funds = coverage.funds([each.legs[-1].account for each in waiting], calendars.local_date(now))
    found = []
    for each in waiting:
        deadline = words.moment(each.deadline)
        if each.deadline >= now:
            text = f"The {each.summary} must be authorised by {deadline} to keep its value date."
        else:
            text = f"The {each.summary} has missed the cut-off of {deadline}, and takes a later value date."
            account, _, amount = each.legs[-1]
            if amount > 0 and (shortfall := funds[account.pk].shortfall):
                text += f" {account} stays {money.show(shortfall, account.service.base_currency)} short until then."
        found.append(Consequence(each.account.member, text))
    return found


def _instructions_in(assets: QuerySet[Asset]) -> InstructionQuerySet:
    return Instruction.objects.filter(Q(asset__in=assets) | Q(new_asset__in=assets)).order_by("pk")


def _put_off_instructions(instructions: QuerySet[Instruction], actor: User, now: datetime) -> list[Consequence]:
    locked = instructions.filter(status__in=Instruction.OPEN).select_for_update(no_key=True, of=("self",))
    found = []
    for each in locked.select_related("account__member", "to_account", "asset", "new_asset"):
        was = each.value_date
        if deadlines.settles_on(was, *each.centres):
            continue
        each.value_date = calendars.add_business_days(was, 1, (calendars.TARGET, *each.centres))
        each.save(update_fields=["value_date"])
        text = f"The {each.summary} moves from value {words.day(was)} to {words.day(each.value_date)}."
        audit.record("instruction.moved", each, text, actor=actor, members=[each.member_id], at=now)
        found.append(Consequence(each.account.member, text))
    return found


def _put_off_calls(due: QuerySet[Call], actor: User, now: datetime) -> list[Consequence]:
    """Move each deadline to the same hour of the next open day. Nobody fails for a day when its bank was shut."""
    cover.lock(due.values_list("account", flat=True))
    found = []
    for call in due.select_related("account__member", "asset").order_by("pk"):
        was = call.due_at
        day = calendars.local_date(was)
        if deadlines.settles_on(day, call.asset.centre):
            continue
        open_day = calendars.add_business_days(day, 1, (calendars.TARGET, call.asset.centre))
        call.due_at = calendars.at(open_day, calendars.local_time(was))
        text = f"The call of {call.summary}, moves from {words.moment(was)} to {words.moment(call.due_at)}."
        if call.missed_at and call.due_at > now:
            call.missed_at = None
            text += " It no longer counts as missed."
        call.save(update_fields=["due_at", "missed_at"])
        audit.record("call.moved", call, text, actor=actor, members=[call.account.member_id], at=now)
        found.append(Consequence(call.account.member, text))
    return found


def _approved_already(instructions: QuerySet[Instruction], now: datetime) -> list[Consequence]:
    """Return a word on each approved instruction, which keeps its date since the ledger never changes."""
    posted = instructions.filter(status=Instruction.Status.SETTLED, value_date__gte=calendars.local_date(now))
    return [
        Consequence(
            each.account.member,
            f"The {each.summary} is in the ledger already, and keeps its value date there. "
            "The bank will move it on the next open day.",
        )
        for each in posted.filter(to_account=None).select_related("account__member")
    ]
