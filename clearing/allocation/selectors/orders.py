"""Bunched orders: what sits in suspension, and until when."""

from datetime import datetime
from decimal import Decimal

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Abs, Coalesce

from clearing.allocation import rules
from clearing.allocation.models import Allocation
from clearing.registration import rules as trade_rules
from clearing.trades.models import Contract
from portal import access, calendars, timetable
from portal.calendars import HouseCalendar
from portal.models import Account, Service, SpecialDay, User


def waiting_notices() -> QuerySet[Allocation]:
    """Return the notices and returns that wait for acceptance."""
    return Allocation.objects.filter(status=Allocation.Status.WAITING)


def notices_waiting_on(contract: int | OuterRef) -> QuerySet[Allocation]:
    """Return the waiting notices and returns that would draw on this contract."""
    return waiting_notices().filter(Q(successor=contract) | Q(successor=None, contract=contract))


def promised_notional(contract: Contract) -> Decimal:
    """Return how much of a contract is in notices or returns that wait."""
    return Decimal(notices_waiting_on(contract.pk).aggregate(total=Sum("allocated", default=0))["total"])


def was_returned(contract: Contract) -> bool:
    """Return whether a contract came into suspension by the return of a wrong allocation."""
    return Allocation.objects.filter(kind=Allocation.Kind.RETURN, transfer=contract.created_by_id).exists()


def find(contract_id: str, user: User) -> Contract:
    """Return a contract of a suspension account that the user may see, whether or not it is still live."""
    held = Contract.objects.for_display().filter(account__kind=Account.Kind.SUSPENSION)
    return access.find(held, user, pk=Contract.number_in(contract_id))


def as_order(contract: Contract) -> rules.Order:
    """Return what the rules must know to share a contract out."""
    return rules.Order(contract.notional, contract.currency, promised_notional(contract), was_returned(contract))


def unallocated() -> QuerySet[Contract]:
    """Return the live contracts in suspension accounts, each with its `returned_at` and its `promised` notional."""
    returns = Allocation.objects.filter(kind="return", status="done", contract__trade=OuterRef("trade"))
    promised_totals = notices_waiting_on(OuterRef("pk")).values("status").annotate(total=Sum("allocated"))
    # By their keys, or the planner takes them for accounts of the usual size, and reads every contract.
    accounts = list(Account.objects.filter(kind=Account.Kind.SUSPENSION).values_list("pk", flat=True))
    rows = Contract.objects.live().for_display().filter(account__any=accounts).select_related("trade")
    latest_return = returns.filter(decided_at__lte=OuterRef("created_at")).order_by("-pk").values("decided_at")[:1]
    return rows.annotate(returned_at=Subquery(latest_return), promised=Subquery(promised_totals.values("total")))


def to_allocate() -> QuerySet[Contract]:
    """Return the orders of which some part is in no notice yet, the one that has waited longest first."""
    has_a_free_part = Q(promised=None) | Q(promised__lt=Abs("position"))
    waiting_since = Coalesce("returned_at", "trade__decided_at", "created_at")
    return unallocated().filter(has_a_free_part).order_by(waiting_since, "pk")


def what_is_left(contract: Contract) -> Contract | None:
    """Return the live contract that holds what is still unallocated of an order that has been split."""
    return unallocated().filter(trade=contract.trade_id or 0, account=contract.account_id).first()


def why_closed(service: str, now: datetime) -> str:
    """Return why no notice can be sent or accepted in this service today, or nothing if one can."""
    today = calendars.local_date(now, Service.objects.get(pk=service).zone)
    return " ".join(message for _, message in trade_rules.session_faults(SpecialDay.calendar(), today))


def due_at(contract: Contract, calendar: HouseCalendar) -> datetime:
    """Return when an order must be allocated: at the close of the day on which it cleared or came back.

    Allocating a part of it does not buy more time.
    """
    since = getattr(contract, "returned_at", None) or (contract.trade.decided_at if contract.trade else None)
    return calendar.next_close(since or contract.created_at, timetable.CLOSE)
