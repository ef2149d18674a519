"""Moving the contracts, with their variation margin and any assets, if both sides then have the cover."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.margin.selectors import holdings
from clearing.margin.services import adjustments
from clearing.margin.services.checks import Check
from clearing.porting.models import Transfer
from clearing.porting.selectors import assets as client_assets
from clearing.porting.selectors import transfers
from clearing.trades.models import Event
from clearing.trades.services import book
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.holdings import Holding
from collateral.models import Line
from collateral.selectors import calls, failures
from collateral.services import cash_calls, cover, ledger
from portal import calendars, timetable, words
from portal.errors import Conflict
from portal.models import Account


class ConditionNotMet(Conflict):
    """A transfer cannot be made. The message is for both members, and each detail for its own account's member."""

    def __init__(self, message: str, details: dict[Account, str] | None = None) -> None:
        super().__init__("condition_not_met", message)
        self.details = details or {}


@dataclass(frozen=True)
class MarginEstimate:
    """An estimate gives an account's requirement before and after a transfer, and the cover that it would lack."""

    before: Decimal
    after: Decimal
    lacking: Decimal


def lock_cover(transfer: Transfer, now: datetime) -> Check:
    """Lock the cover of every account that a transfer touches, and return a check on them."""
    return Check([*client_assets.holding_accounts(transfer), transfer.target], now)


def _move_cash_and_assets(
    transfer: Transfer, now: datetime
) -> tuple[Check, dict[Account, list[Holding]], dict[str, str]]:
    """Do all that comes before the check of cover, or raise `ConditionNotMet`.

    Return the check, the change in each account's holdings, and the assets that moved.
    """
    source = transfer.source
    target = transfer.target
    check = lock_cover(transfer, now)
    if Account.objects.filter(pk=source.pk, is_open=False, member__in_default=True).exists():
        raise ConditionNotMet("The house has found that this account will not port, and holds its collateral.")
    unmargined = {each: check.funds[each.pk].failure for each in (source, target) if check.funds[each.pk].failure}
    if unmargined:
        raise ConditionNotMet("An account cannot be margined.", unmargined)
    contracts = transfers.contracts_to_move(transfer)
    ended = contracts.exclude(ended_by=None).exclude(ended_by__kind=Event.Kind.MATURITY)
    if ended:
        raise ConditionNotMet(f"These contracts have ended meanwhile: {words.listed(map(str, ended), 'and')}.")
    if transfer.contract_numbers:
        last_run_at = calendars.at(check.context.run.day, timetable.MARGIN_RUN)
        new_since_run = transfers.contracts_to_move(transfer).filter(created_at__gte=last_run_at)
        if new_since_run.exclude(created_by__kind__in=Event.OF_A_NAME):
            raise ConditionNotMet(
                "A listed contract is new since this morning's margin run, and can move after the next one."
            )
    with_accruals = transfer.is_from_defaulter and transfer.with_assets
    if with_accruals:
        cash_calls.hand_over_unpaid(source, target, f"transfer:{transfer.pk}:accruals", now)
    moved = move_assets(transfer, now)
    if moved or with_accruals:
        # The first check has the balances from before the move.
        check = lock_cover(transfer, now)
    moving = transfers.contracts_to_move(transfer).filter(ended_by=None)
    try:
        adjustments.move_settled_value(check, source, target, moving, is_all=not transfer.contract_numbers)
    except Unpriceable as fault:
        raise ConditionNotMet(f"It cannot be valued. {fault}") from fault
    held = holdings.by_account(moving, check.context.run.day)[source.pk]
    return check, {source: [each.times(-1) for each in held], target: held}, moved


def move_assets(transfer: Transfer, now: datetime) -> dict[str, str]:
    """Move as much as is still free of each asset that was offered and not declined, and return the amounts."""
    today = calendars.local_date(now)
    lines = []
    wanted = {code: Decimal(size) for code, size in transfer.assets.items() if code not in transfer.declined_assets}
    moved: dict[str, Decimal] = defaultdict(Decimal)
    is_signed_for = transfer.responses.exclude(signed_by=None).exists()
    sources = client_assets.holding_accounts(transfer) if is_signed_for else [transfer.source]
    cover.assert_locked(account.pk for account in (*sources, transfer.target))
    for account in sources:
        for code, free in client_assets.free_to_move(account, today).items():
            size = min(free, wanted[code] - moved[code]) if code in wanted else Decimal(0)
            if size:
                moved[code] += size
                lines.append(Line(book=Line.Book.COLLATERAL, account=account, asset_id=code, amount=-size))
                lines.append(Line(book=Line.Book.COLLATERAL, account=transfer.target, asset_id=code, amount=size))
    if lines:
        ledger.post(
            lines,
            key=f"transfer:{transfer.pk}",
            narrative=f"Client assets, transfer {transfer.pk}",
            value_date=today,
            at=now,
        )
    return {code: str(size) for code, size in moved.items()}


def _promised_excess(account: Account) -> Decimal:
    """Return how much of an account's excess this morning's other transfers are counting on."""
    total = Decimal(0)
    for other in Transfer.objects.filter(target=account, status=Transfer.Status.CALLED).exclude(estimate={}):
        estimate = MarginEstimate(**{name: Decimal(size) for name, size in other.estimate.items()})
        total += max(estimate.after - estimate.before - estimate.lacking, Decimal(0))
    return total


def estimate_margin(transfer: Transfer, now: datetime) -> dict[Account, MarginEstimate]:
    """Return what a transfer would do to each account's margin, or nothing if it cannot be worked out.

    This is the real transfer as far as the check of cover, rolled back.
    """
    lock_cover(transfer, now)
    with transaction.atomic():
        try:
            check, changes, _ = _move_cash_and_assets(transfer, now)
            trials = {account: check.trial(account, held) for account, held in changes.items()}
            found = {}
            for account, (before, after) in trials.items():
                lacking = check.lacking(account, changes[account], _promised_excess(account))
                found[account] = MarginEstimate(before.requirement, after.requirement, lacking)
        except (ConditionNotMet, Unpriceable):
            found = {}
        transaction.set_rollback(True)
    return found


def _require_calls_met(transfer: Transfer, today: date) -> None:
    """Require that the receiver has met the Morning Call, and the carrier if it keeps contracts or gives up assets."""
    gives_up = transfer.with_assets or transfer.kind == Transfer.Kind.PARTIAL
    sides = [transfer.target]
    if gives_up and not transfer.is_from_defaulter:
        sides.append(transfer.source)
    due = calls.due_by(today).filter(amount__gt=0, account__in=sides)
    missed = failures.missed_calls().filter(account__member=transfer.target.member_id)
    unpaid = due | missed
    owing = {call.account: f"It has not paid {call.summary}." for call in unpaid.select_related("account")}
    if owing:
        raise ConditionNotMet("A member has not met the Morning Call.", owing)


@transaction.atomic
def carry_out(transfer: Transfer, now: datetime) -> None:
    """Move a transfer's contracts and assets, or raise `ConditionNotMet` having done nothing."""
    lock_cover(transfer, now)
    if not transfer.is_termination:
        _require_calls_met(transfer, calendars.local_date(now))
    check, changes, moved = _move_cash_and_assets(transfer, now)
    if not (transfer.target.is_open and transfer.target.member.is_active) or transfer.target.frozen_from:
        raise ConditionNotMet("The receiving account takes no new contracts now.")
    if refusal := check.admit_together(changes):
        details = {each: refusal.by_account[each.pk] for each in changes if each.pk in refusal.by_account}
        raise ConditionNotMet(f"It failed the Notional and Collateral Check. {refusal.unpriceable}".strip(), details)
    moving = list(transfers.contracts_to_move(transfer).filter(ended_by=None).order_by("pk"))
    reason = f"{transfer.get_kind_display()} transfer {transfer.pk}"
    link = transfer.get_absolute_url()
    moves = []
    for contract in moving:
        event = Event(kind=Event.Kind.TRANSFER, reason=reason, link=link)
        moves.append(book.Change(event, [contract.pk], [book.moved(contract, transfer.source, transfer.target)]))
    book.apply(moves, now)
    check.save()
    transfer.contract_numbers = [each.pk for each in moving]
    transfer.assets = moved
