"""Bunched orders: what sits in suspension, and until when."""

from datetime import datetime
from decimal import Decimal

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum

from clearing.allocation.models import Allocation
from clearing.trades.models import Contract
from portal import timetable
from portal.calendars import HouseCalendar
from portal.models import Account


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


def unallocated() -> QuerySet[Contract]:
    """Return the live contracts in suspension accounts, each with its `returned_at` and its `promised` notional."""
    returns = Allocation.objects.filter(kind="return", status="done", contract__trade=OuterRef("trade"))
    promised_totals = notices_waiting_on(OuterRef("pk")).values("status").annotate(total=Sum("allocated"))
    # By their keys, or the planner takes them for accounts of the usual size, and reads every contract.
    accounts = list(Account.objects.filter(kind=Account.Kind.SUSPENSION).values_list("pk", flat=True))
    rows = Contract.objects.live().for_display().filter(account__any=accounts).select_related("trade")
    latest_return = returns.filter(decided_at__lte=OuterRef("created_at")).order_by("-pk").values("decided_at")[:1]
    return rows.annotate(returned_at=Subquery(latest_return), promised=Subquery(promised_totals.values("total")))


def due_at(contract: Contract, calendar: HouseCalendar) -> datetime:
    """Return when an order must be allocated: at the close of the day on which it cleared or came back.

    Allocating a part of it does not buy more time.
    """
    since = getattr(contract, "returned_at", None) or (contract.trade.decided_at if contract.trade else None)
    return calendar.next_close(since or contract.created_at, timetable.CLOSE)
