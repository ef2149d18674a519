"""The house's hedges. Each is dealt outside, confirmed by the member, and cleared as daily backloading."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.backloading.selectors import steps as backloading_steps
from clearing.backloading.services import cycles, daily
from clearing.offsets.models import Hedge
from clearing.offsets.selectors.steps import HEDGE_BOOKERS, STEPS
from clearing.products.rules import building
from clearing.products.services import store_terms
from clearing.registration.selectors.controls import Controls
from clearing.trades import rules
from clearing.trades.rules import Submission
from portal import access, audit, money, notices, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User
from portal.notices import Severity
from portal.roles import Role

Status = Hedge.Status
_SEVERITIES = {Status.CONFIRMED: Severity.NEWS, Status.REJECTED: Severity.ACTION, Status.LAPSED: Severity.URGENT}


def open_house_account() -> Account:
    """Return the account that holds the house's side of its hedges, opening it for the first."""
    house = Member.the_house()
    account, _ = Account.objects.get_or_create(
        code=f"{house}-CDS-H", member=house, service_id="CDS", kind=Account.Kind.HOUSE
    )
    return account


def _submission(hedge: Hedge) -> Submission:
    """Return the hedge as a trade that the house submits, and so with the signs of the house's side."""
    return Submission(
        row=0,
        trade_id=hedge.reference,
        account=open_house_account().code,
        counterparty_account=hedge.account.code,
        terms=hedge.terms.value,
        position=-hedge.position,
        rate=hedge.rate,
        trade_date=hedge.trade_date,
        upfront=-hedge.upfront,
        upfront_date=hedge.upfront_date,
        is_hedge=True,
    )


@transaction.atomic
def book(
    *,
    account: str,
    direction: str,
    notional: Decimal,
    currency: str,
    reference: str,
    maturity_date: date,
    rate_pct: Decimal,
    seniority: str = "senior",
    upfront: Decimal | None = None,
    actor: User,
    now: datetime,
) -> Hedge:
    """Record a hedge, and ask the member to confirm it. The direction and the upfront are the member's."""
    access.require(actor, HEDGE_BOOKERS, "book a hedge")
    cycles.lock()
    controls = Controls([account.upper()], now)
    currency = currency.upper()
    upfront = upfront or Decimal(0)
    theirs = controls.accounts.get(account.upper())
    if theirs is None or theirs.kind != Account.Kind.HOUSE:
        raise Refused("bad_account", f"{words.quoted(account)} is no member's house account.", field="account")
    if notional <= 0 or any(each != money.rounded(each, currency) for each in (notional, upfront)):
        raise Refused(
            "bad_amount", "The notional must be above zero, and both amounts in whole minor units.", field="notional"
        )
    stated = {"currency": currency, "reference": reference, "maturity_date": maturity_date, "rate_pct": rate_pct}
    terms = building.terms_from(stated | {"product": "CDS", "seniority": seniority})
    for column, fault in (*controls.on_terms(terms), *controls.on_account("account", theirs.code, "CDS")):
        raise Refused("ineligible", fault, field=column)
    open_house_account()
    hedge = Hedge.objects.create(
        account=theirs,
        terms_id=store_terms([terms])[terms.compression_id],
        position=notional if direction == "buy" else -notional,
        rate=rate_pct,
        trade_date=controls.today("CDS"),
        upfront=upfront,
        booked_by=actor,
        due_at=controls.calendar.next_session_close(now, timetable.CLOSE),
    )
    hedge.reference = f"HEDGE-{hedge.pk:06d}"
    hedge.upfront_date = rules.upfront_date(_submission(hedge), hedge.trade_date)
    hedge.save()
    text = f"The house booked {hedge}: {hedge.deal}."
    audit.record("hedge.booked", hedge, text, actor=actor, members=[theirs.member_id], at=now)
    text += f" Confirm it before {words.moment(hedge.due_at)}."
    link = hedge.get_absolute_url()
    notices.tell_member(theirs.member_id, text, link=link, at=now, by_email=True, severity=Severity.ACTION)
    return hedge


def _lock_for_step(hedge_id: int, actor: User, verb: str, now: datetime) -> Hedge:
    """Take the backloading lock, which guards every hedge, and return this one if the actor may take the step."""
    step = STEPS[verb]
    cycles.lock()
    hedge = access.find(Hedge.objects.all(), actor, pk=hedge_id)
    access.require(actor, step.roles, "answer on a hedge")
    if hedge.status not in step.statuses:
        raise Conflict("wrong_status", f"{hedge} is {hedge.status} already.")
    if now >= hedge.due_at:
        raise Conflict("wrong_status", f"{hedge} has lapsed already.")
    return hedge


def _close(hedge: Hedge, status: Hedge.Status, actor: User | None, now: datetime) -> None:
    hedge.status = status
    hedge.save()
    outcome = "has lapsed unconfirmed" if status == Hedge.Status.LAPSED else f"is {status}"
    text = f"{hedge}, in which {hedge.deal}, {outcome}. {hedge.reason}".strip()
    link = hedge.get_absolute_url()
    severity = _SEVERITIES[status]
    audit.record(f"hedge.{status}", hedge, text, actor=actor, members=[hedge.account.member_id], at=now)
    notices.tell_staff(Role.OPERATIONS, text, link=link, at=now, but=actor, severity=severity)
    notices.tell_member(hedge.account.member_id, text, link=link, at=now, but=actor, severity=severity)


@transaction.atomic
def confirm(hedge_id: int, *, actor: User, now: datetime) -> None:
    """Record the member's confirmation, and submit the hedge to the day's backloading."""
    hedge = _lock_for_step(hedge_id, actor, "confirm", now)
    if not hedge.booked_by.is_active or hedge.booked_by.role not in backloading_steps.SUBMITTERS:
        raise Conflict(
            "booker_gone", f"Whoever booked {hedge} no longer works in operations, which must book it again."
        )
    (decision,) = daily.submit([_submission(hedge)], actor=hedge.booked_by, now=now)
    if decision.faults:
        raise Conflict("ineligible", " ".join(text for _, text in decision.faults))
    hedge.trade = decision.trade
    _close(hedge, Status.CONFIRMED, actor, now)


@transaction.atomic
def reject(hedge_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Reject a hedge that the member disputes, or that operations withdraws."""
    hedge = _lock_for_step(hedge_id, actor, "reject", now)
    hedge.reason = reasons.checked(reason, "the other side")
    _close(hedge, Status.REJECTED, actor, now)


@transaction.atomic
def lapse(now: datetime) -> None:
    """Close each hedge that was not confirmed in time."""
    cycles.lock()
    for hedge in Hedge.objects.filter(status=Status.WAITING, due_at__lte=now):
        _close(hedge, Status.LAPSED, None, now)
