"""The house's hedges. Each is dealt outside, confirmed by the member, and cleared as daily backloading."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from clearing.backloading import cycles, daily
from clearing.offsets.models import Hedge
from clearing.products import building
from clearing.products.models import Terms
from clearing.trades import rules
from clearing.trades.controls import Controls
from clearing.trades.rules import Submission
from portal import access, audit, money, notices, reasons, timetable, words
from portal.errors import Conflict, Refused
from portal.models import Account, Member, User
from portal.roles import INSTRUCTORS, Role

Status = Hedge.Status


def own_account() -> Account:
    house = Member.the_house()
    return Account.objects.get_or_create(
        code=f"{house}-CDS-H", member=house, service_id="CDS", kind=Account.Kind.HOUSE
    )[0]


def _submission(hedge: Hedge) -> Submission:
    return Submission(
        *(0, hedge.reference, own_account().code, hedge.account.code, hedge.terms.value, -hedge.position, hedge.rate),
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
    """The direction and the upfront are the member's."""
    access.require(actor, [Role.OPERATIONS], "book a hedge")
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
    own_account()
    hedge = Hedge.objects.create(
        account=theirs,
        terms_id=Terms.ids_for([terms])[terms.compression_id],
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
    text = f"The house booked {hedge}: {theirs} {direction}s {money.show(notional, currency)} of {hedge.product}."
    audit.record("hedge.booked", hedge, text, actor=actor, members=[theirs.member_id], at=now)
    text += f" Confirm it before {words.moment(hedge.due_at)}."
    notices.tell_member(theirs.member_id, text, link=hedge.get_absolute_url(), at=now, by_email=True)
    return hedge


def _lock(hedge_id: int, actor: User, roles: tuple[Role, ...], now: datetime) -> Hedge:
    cycles.lock()
    hedge = access.find(Hedge.objects.all(), actor, pk=hedge_id)
    access.require(actor, roles, "answer on a hedge")
    if hedge.status != Status.WAITING or now >= hedge.due_at:
        raise Conflict(
            "wrong_status", f"{hedge} is {'lapsed' if hedge.status == Status.WAITING else hedge.status} already."
        )
    return hedge


def _close(hedge: Hedge, status: Hedge.Status, actor: User | None, now: datetime) -> None:
    hedge.status = status
    hedge.save()
    text = f"{hedge} is {status}. {hedge.reason}".strip()
    audit.record(f"hedge.{status}", hedge, text, actor=actor, members=[hedge.account.member_id], at=now)
    notices.tell_staff(Role.OPERATIONS, text, link=hedge.get_absolute_url(), at=now, but=actor)
    notices.tell_member(hedge.account.member_id, text, link=hedge.get_absolute_url(), at=now, but=actor)


@transaction.atomic
def confirm(hedge_id: int, *, actor: User, now: datetime) -> None:
    hedge = _lock(hedge_id, actor, INSTRUCTORS, now)
    if not hedge.booked_by.is_active or hedge.booked_by.role not in daily.SUBMITTERS:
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
    """The member disputes it, or operations withdraws it."""
    hedge = _lock(hedge_id, actor, (*INSTRUCTORS, Role.OPERATIONS), now)
    hedge.reason = reasons.checked(reason, "the other side")
    _close(hedge, Status.REJECTED, actor, now)


@transaction.atomic
def lapse(now: datetime) -> None:
    cycles.lock()
    for hedge in Hedge.objects.filter(status=Status.WAITING, due_at__lte=now):
        _close(hedge, Status.LAPSED, None, now)
