"""Moving the contracts, with their variation margin and any assets, if both sides then have the cover."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from clearing.margin import adjustments, holdings
from clearing.margin.checks import Check
from clearing.porting import assets
from clearing.porting.models import Transfer
from clearing.trades import book
from clearing.trades.models import Contract, Event
from clearing.valuation.curves import Unpriceable
from clearing.valuation.holdings import Holding
from collateral import calls, failures
from portal import calendars, timetable, words
from portal.errors import Conflict
from portal.models import Account


class Unmet(Conflict):
    """The message is for both members, and each detail for its own account's."""

    def __init__(self, message: str, details: dict[Account, str] | None = None) -> None:
        super().__init__("condition_not_met", message)
        self.details = details or {}


@dataclass(frozen=True)
class Prospect:
    before: Decimal
    after: Decimal
    lacking: Decimal


def contracts(transfer: Transfer) -> QuerySet[Contract]:
    own = Contract.objects.filter(account=transfer.source_id)
    if transfer.status == Transfer.Status.DONE:
        return own.filter(pk__any=transfer.contract_numbers)
    return (
        own.filter(pk__any=Contract.objects.carried_on(transfer.contract_numbers))
        if transfer.contract_numbers
        else own.live()
    )


def lock(transfer: Transfer, now: datetime) -> Check:
    return Check([*assets.holders(transfer), transfer.target], now)


def _prepare(transfer: Transfer, now: datetime) -> tuple[Check, dict[Account, list[Holding]], dict[str, str]]:
    source = transfer.source
    target = transfer.target
    check = lock(transfer, now)
    if Account.objects.filter(pk=source.pk, is_open=False, member__in_default=True).exists():
        raise Unmet("The house has found that this account will not port, and holds its collateral.")
    if failed := {each: why for each in (source, target) if (why := check.funds[each.pk].failure)}:
        raise Unmet("An account cannot be margined.", failed)
    if changed := contracts(transfer).exclude(ended_by=None).exclude(ended_by__kind=Event.Kind.MATURITY):
        raise Unmet(f"These contracts have ended meanwhile: {words.listed(map(str, changed), 'and')}.")
    if transfer.contract_numbers and contracts(transfer).exclude(created_by__kind__in=Event.OF_A_NAME).filter(
        created_at__gte=calendars.at(check.context.run.day, timetable.MARGIN_RUN)
    ):
        raise Unmet("A listed contract is new since this morning's margin run, and can move after the next one.")
    if with_accruals := transfer.is_from_defaulter and transfer.with_assets:
        calls.hand_over(source, target, f"transfer:{transfer.pk}:accruals", now)
    if (moved := assets.move(transfer, now)) or with_accruals:
        check = lock(transfer, now)
    moving = contracts(transfer).filter(ended_by=None)
    try:
        adjustments.carry(check, source, target, moving, is_all=not transfer.contract_numbers)
    except Unpriceable as fault:
        raise Unmet(f"It cannot be valued. {fault}") from fault
    held = holdings.by_account(moving, check.context.run.day)[source.pk]
    return check, {source: [each.times(-1) for each in held], target: held}, moved


def _promised(account: Account) -> Decimal:
    """How much of its excess this morning's other transfers are counting on."""
    estimates = Transfer.objects.filter(target=account, status=Transfer.Status.CALLED).exclude(estimate={})
    prospects = (Prospect(**{name: Decimal(size) for name, size in each.estimate.items()}) for each in estimates)
    return sum((max(each.after - each.before - each.lacking, Decimal(0)) for each in prospects), Decimal(0))


def prospects(transfer: Transfer, now: datetime) -> dict[Account, Prospect]:
    """The real thing as far as the check, undone. It is empty if that cannot be reached."""
    lock(transfer, now)
    with transaction.atomic():
        try:
            check, changes, _ = _prepare(transfer, now)
            trials = {account: check.trial(account, held) for account, held in changes.items()}
            found = {
                account: Prospect(
                    before.requirement, after.requirement, check.lacking(account, changes[account], _promised(account))
                )
                for account, (before, after) in trials.items()
            }
        except (Unmet, Unpriceable):
            found = {}
        transaction.set_rollback(True)
    return found


def _check_calls(transfer: Transfer, today: date) -> None:
    """The receiver must have met the Morning Call. So must the carrier, if it keeps contracts or gives up assets."""
    gives_up = transfer.with_assets or transfer.kind == Transfer.Kind.PARTIAL
    sides = [transfer.target, *[transfer.source] * (gives_up and not transfer.is_from_defaulter)]
    unpaid = calls.due_by(today).filter(amount__gt=0, account__in=sides) | failures.missed().filter(
        account__member=transfer.target.member_id
    )
    owing = {call.account: f"It has not paid {call.summary}." for call in unpaid.select_related("account")}
    if owing:
        raise Unmet("A member has not met the Morning Call.", owing)


@transaction.atomic
def carry_out(transfer: Transfer, now: datetime) -> None:
    """Or raise `Unmet`, having done nothing."""
    lock(transfer, now)
    if not transfer.is_termination:
        _check_calls(transfer, calendars.local_date(now))
    check, changes, moved = _prepare(transfer, now)
    if not (transfer.target.is_open and transfer.target.member.is_active) or transfer.target.frozen_from:
        raise Unmet("The receiving account takes no new contracts now.")
    if verdict := check.admit_together(changes):
        details = {each: verdict.by_account[each.pk] for each in changes if each.pk in verdict.by_account}
        raise Unmet(f"It failed the Notional and Collateral Check. {verdict.unpriceable}".strip(), details)
    moving = list(contracts(transfer).filter(ended_by=None).order_by("pk"))
    reason = f"{transfer.get_kind_display()} transfer {transfer.pk}"
    link = transfer.get_absolute_url()
    book.apply(
        [
            book.Change(
                Event(kind=Event.Kind.TRANSFER, reason=reason, link=link),
                [each.pk],
                [book.moved(each, transfer.source, transfer.target)],
            )
            for each in moving
        ],
        now,
    )
    check.save()
    transfer.contract_numbers = [each.pk for each in moving]
    transfer.assets = moved
