"""What a contract has paid and will pay, period by period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from django.db.models import Q

from clearing.margin.models import Position, Run, Settlement
from clearing.margin.selectors import context as contexts
from clearing.margin.selectors import holdings
from clearing.trades.models import Contract
from clearing.valuation.rules import payments
from clearing.valuation.rules.holdings import paid_in
from clearing.valuation.rules.payments import Basis, Leg, Payment


class State(StrEnum):
    """Whether a payment was made, or will be made, on this contract."""

    PAID = "paid"
    TO_COME = "to_come"
    EARLIER = "earlier"  # It fell due before the contract was registered.
    ENDED = "ended"  # The contract ended before it fell due.


@dataclass(frozen=True)
class Line:
    """One payment, and the day's cash that paid it."""

    payment: Payment
    currency: str
    state: State
    settlement: Settlement | None = None


@dataclass(frozen=True)
class Statement:
    """A contract's payments, on the market of the latest run."""

    day: date
    currency: str
    lines: list[Line]

    @property
    def by_leg(self) -> dict[Leg, list[Line]]:
        legs: dict[Leg, list[Line]] = {}
        for line in self.lines:
            legs.setdefault(line.payment.leg, []).append(line)
        return legs

    @property
    def paid(self) -> "Net | None":
        """What has been paid so far."""
        return _net([line.payment for line in self.lines if line.state == State.PAID])

    @property
    def next(self) -> "Net | None":
        """What is paid on the next day that has a payment."""
        coming = [line.payment for line in self.lines if line.state == State.TO_COME]
        first = min((each.payment_date for each in coming), default=None)
        return _net([each for each in coming if each.payment_date == first])


@dataclass(frozen=True)
class Net:
    """Some payments taken together. The amount is None if that of any of them is."""

    amount: Decimal | None
    last_date: date
    is_firm: bool


def for_contract(contract: Contract) -> Statement | None:
    """Return a contract's payments, or None if there has been no margin run."""
    run = Run.objects.order_by("pk").last()
    if run is None:
        return None
    held = holdings.for_deal(contract)
    currency = paid_in(held.terms)
    due = payments.of_contract(held, contract.position, contract.rate, contexts.for_run(run).market)
    days_settled = _settlements(contract, currency, {each.payment_date for each in due if each.payment_date <= run.day})
    settled_to = _settled_to(contract, run)
    lines = []
    for payment in due:
        day = payment.payment_date
        settlement = next((each for each in days_settled if each.since < day <= each.day), None)
        if settlement:
            lines.append(Line(payment, currency, State.PAID, settlement))
        elif day <= settled_to:
            lines.append(Line(payment, currency, State.EARLIER))
        elif contract.ended_by_id:
            lines.append(Line(_without_projection(payment), currency, State.ENDED))
        else:
            lines.append(Line(payment, currency, State.TO_COME))
    return Statement(run.day, currency, lines)


def _settlements(contract: Contract, currency: str, days: set[date]) -> list[Settlement]:
    """Return the account's cash for any of these days, where its run counted this contract."""
    if not days:
        return []
    covers_a_day = Q(*(Q(since__lt=day, day__gte=day) for day in sorted(days)), _connector=Q.OR)
    own = Settlement.objects.filter(covers_a_day, account=contract.account_id, currency=currency)
    own = own.filter(run__event_mark__gte=contract.created_by_id)
    if contract.ended_by_id:
        own = own.filter(run__event_mark__lt=contract.ended_by_id)
    return list(own)


def _settled_to(contract: Contract, latest: Run) -> date:
    """Return the last day whose cash had been paid while the contract was live, or when it was registered."""
    if contract.ended_by_id:
        last = Run.objects.filter(event_mark__lt=contract.ended_by_id).order_by("pk").only("day").last()
        return last.day if last else date.min
    paid_to = Position.objects.filter(account=contract.account_id).values_list("paid_to", flat=True).first()
    return paid_to or latest.day


def _without_projection(payment: Payment) -> Payment:
    """Return a payment that will never be made, with no forecast of it."""
    return replace(payment, rate=None, amount=None, note="") if payment.basis == Basis.PROJECTED else payment


def _net(chosen: Sequence[Payment]) -> Net | None:
    if not chosen:
        return None
    amounts = [each.amount for each in chosen if each.amount is not None]
    return Net(
        amount=sum(amounts, Decimal(0)) if len(amounts) == len(chosen) else None,
        last_date=max(each.payment_date for each in chosen),
        is_firm=all(each.basis in (Basis.AGREED, Basis.FIXED) for each in chosen),
    )
