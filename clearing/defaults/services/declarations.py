"""Declaring a default. One of the house's staff proposes it, and another declares it."""

from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from clearing.defaults.models import CloseOut, Default, Stake
from clearing.defaults.models.distribution import SERVICE
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.selectors.steps import DEFAULT_STEPS
from clearing.defaults.services import books, common, distribution
from clearing.margin.models import Figure
from collateral.models import Call, Instruction, Line
from collateral.rules import liquidation
from collateral.selectors import calls, coverage
from collateral.services import cover, instructions, ledger, payment_files
from collateral.services import repayments as repayment_services
from portal import access, calendars, notices, reasons, words, workflows
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User

Status = Default.Status


@transaction.atomic
def propose(*, member: str, reason: str, actor: User, now: datetime) -> Default:
    """Propose that a member be declared in default. No member learns of it."""
    common.start_as_manager(actor, "propose a default", now)
    found = Member.objects.filter(code=member.upper(), is_house=False, accounts__isnull=False).first()
    if found is None:
        raise Refused("unknown_member", f"{words.quoted(member)} is no member with an account.", field="member")
    if earlier := Default.objects.filter(member=found, status__in=[Status.PROPOSED, Status.DECLARED]).first():
        raise Conflict("default_open", f"The default of {found} is {earlier.status} already.", field="member")
    why = reasons.checked(reason, "whoever is to declare it")
    default = Default.objects.create(member=found, reason=why, proposed_by=actor, proposed_at=now)
    text = f"{actor} proposes to declare {found} in default, which a second person must decide: {why}"
    common.announce(default, "proposed", text, actor, now, staff_severity=notices.Severity.URGENT)
    return default


def _proposed(default_id: int, actor: User, verb: str, now: datetime) -> Default:
    """Check the actor's role, take the locks, and return the default if the step can be taken on it."""
    step = DEFAULT_STEPS[verb]
    access.require(actor, step.roles, f"{verb} a default")
    common.lock_defaults(now)
    default = access.find(Default.objects.select_related("member"), actor, pk=default_id)
    if default.status not in step.statuses:
        raise Conflict("wrong_status", f"{default} is {default.status} already.")
    return default


@transaction.atomic
def withdraw(default_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Withdraw a proposal that has not been declared."""
    default = _proposed(default_id, actor, "withdraw", now)
    default.status = Status.WITHDRAWN
    default.save()
    why = reasons.checked(reason, "the other staff")
    text = f"The proposal to declare {default.member} in default is withdrawn: {why}"
    common.announce(default, "withdrawn", text, actor, now)


@transaction.atomic
def declare(default_id: int, *, actor: User, now: datetime) -> None:
    """Declare a default that somebody else proposed: freeze the member, and start to close it out."""
    default = _proposed(default_id, actor, "declare", now)
    workflows.require_second_person(
        actor, [default.proposed_by_id], "You proposed this, so somebody else must declare it."
    )
    default.declared_by = actor
    freeze(default, actor, now)
    take_effect(default, actor, now)


def take_effect(default: Default, actor: User, now: datetime) -> None:
    """Mark a default as declared, open a close-out in each of the member's services, and take over its contracts.

    Its clients' contracts stay where they are, so that they can port.
    """
    default.status = Status.DECLARED
    default.declared_at = now
    default.save()
    accounts = list(Account.objects.filter(member=default.member).select_related("member", "service"))
    _move_buffer(default, accounts, now)
    text = f"{default.member.name} ({default.member}) is declared in default, and its accounts are frozen."
    common.announce(default, "declared", text, actor, now, staff_severity=notices.Severity.URGENT)
    for service in sorted({each.service_id for each in accounts}):
        period = distribution.begin_period(now) if service == SERVICE else None
        close_out = CloseOut.objects.create(default=default, service_id=service, period=period)
        stakes = Stake.objects.bulk_create(
            Stake(close_out=close_out, account=each, pre_default_tmr=_pre_default_tmr(each, calendars.local_date(now)))
            for each in accounts
            if each.service_id == service
        )
        members = Account.objects.filter(service=service).values_list("member", flat=True)
        text = (
            f"{default.member.name} ({default.member}) is declared in default in {service}. "
            "Its clients can port, and its contracts will be auctioned."
        )
        common.announce(close_out, "declared", text, actor, now, members, severity=notices.Severity.URGENT)
        # If they cannot be valued, staff take them over once they can.
        with suppress(Refused), transaction.atomic():
            own_codes = [str(each) for each in stakes if not each.is_client and book_selectors.has_contracts(each)]
            books.take_over(close_out.pk, accounts=own_codes, actor=actor, now=now)


def freeze(default: Default, actor: User, now: datetime) -> None:
    """Put the member in default, strike out its instructions but for deposits, and stop all payments to it."""
    member = default.member
    leaving = Instruction.objects.open().filter(account__member=member).exclude(type=Instruction.Type.DEPOSIT)
    chosen = list(leaving.select_for_update(no_key=True, of=("self",)).order_by("pk"))
    # Other members' calls lapse too, and the defaulter's contracts are about to move.
    cover.lock(Account.objects.values_list("pk", flat=True))
    Member.objects.filter(pk=member.pk).update(in_default=True, is_active=False, bank_pays=False)
    for each in chosen:
        instructions.reject_on_default(each, f"{member} is in default.", actor, now)
    payment_files.recall_unsent(member.pk, now)
    accounts = list(member.accounts.all())
    repayment_services.lapse_repayments([each.pk for each in accounts], now)
    own = Q(account__member=member) & ~Q(purpose=Call.Purpose.CASH)
    repayments = Q(purpose=Call.Purpose.FUND, amount__lt=0, account__service__in={each.service_id for each in accounts})
    calls.due().filter(own | repayments).update(status=Call.Status.LAPSED, closed_at=now)


def _move_buffer(default: Default, accounts: list[Account], now: datetime) -> None:
    """Make the buffer that was allocated to each client that client's own collateral."""
    today = calendars.local_date(now)
    by_id = {each.pk: each for each in accounts}
    funds = coverage.funds(accounts, today)
    for pk, buffer_id in coverage.buffer_by_account(accounts).items():
        if not funds[pk].buffer or by_id[pk].kind == Account.Kind.SUSPENSION:
            continue
        lines = []
        for lot in liquidation.lots_to_raise(coverage.free_lots(by_id[buffer_id], today), funds[pk].buffer):
            lines.append(
                Line(book=Line.Book.COLLATERAL, account_id=buffer_id, asset_id=lot.asset, amount=-lot.quantity)
            )
            lines.append(Line(book=Line.Book.COLLATERAL, account_id=pk, asset_id=lot.asset, amount=lot.quantity))
        if lines:
            narrative = f"Allocated buffer to {by_id[pk]}, on the default"
            ledger.post(lines, key=f"default:{default.pk}:buffer:{pk}", narrative=narrative, value_date=today, at=now)
    cover.save_requirements(accounts, {}, today)


def _pre_default_tmr(account: Account, today: date) -> Decimal:
    """Return an account's total margin requirement (TMR) before the default.

    The morning's run is the last call on the day before's close. Without one, the last margin before it counts.
    """
    figures = Figure.objects.filter(account=account, failure="")
    morning = figures.filter(cause=Figure.Cause.RUN, run__day=today).order_by("pk").first()
    figure = morning or figures.filter(run__day__lt=today).order_by("pk").last()
    amounts = figure.amounts if figure else {}
    return sum((each for name, each in amounts.items() if name != "contingency_variation"), Decimal(0))
