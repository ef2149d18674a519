"""Bunched orders: what sits in suspension, and until when."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum
from django.urls import reverse

from clearing.allocation.models import Allocation
from clearing.trades.models import Contract
from portal import audit, notices, timetable, words
from portal.calendars import HouseCalendar
from portal.models import Account, SpecialDay
from portal.roles import Role


def waiting() -> QuerySet[Allocation]:
    return Allocation.objects.filter(status=Allocation.Status.WAITING)


def waiting_on(contract: int | OuterRef) -> QuerySet[Allocation]:
    return waiting().filter(Q(successor=contract) | Q(successor=None, contract=contract))


def promised(contract: Contract) -> Decimal:
    return Decimal(waiting_on(contract.pk).aggregate(total=Sum("allocated", default=0))["total"])


def was_returned(contract: Contract) -> bool:
    return Allocation.objects.filter(kind=Allocation.Kind.RETURN, transfer=contract.created_by_id).exists()


def unallocated() -> QuerySet[Contract]:
    returns = Allocation.objects.filter(kind="return", status="done", contract__trade=OuterRef("trade"))
    notices_of = waiting_on(OuterRef("pk")).values("status").annotate(total=Sum("allocated"))
    # By their keys, or the planner takes them for accounts of the usual size, and reads every contract.
    accounts = list(Account.objects.filter(kind=Account.Kind.SUSPENSION).values_list("pk", flat=True))
    rows = Contract.objects.live().for_display().filter(account__any=accounts).select_related("trade")
    return rows.annotate(
        returned_at=Subquery(
            returns.filter(decided_at__lte=OuterRef("created_at")).order_by("-pk").values("decided_at")[:1]
        ),
        promised=Subquery(notices_of.values("total")),
    )


def due_at(contract: Contract, calendar: HouseCalendar) -> datetime:
    """The close of the day on which the order cleared or came back. Allocating a part does not buy more time."""
    since = getattr(contract, "returned_at", None) or (contract.trade.decided_at if contract.trade else None)
    return calendar.next_close(since or contract.created_at, timetable.CLOSE)


@transaction.atomic
def flag_overdue(*, member_id: int, now: datetime) -> None:
    """What is unallocated at the close stays in suspension, and the FCM and the house are told."""
    calendar = SpecialDay.calendar()
    overdue = [
        contract for contract in unallocated().filter(account__member=member_id) if due_at(contract, calendar) <= now
    ]
    if overdue:
        member = overdue[0].account.member
        link = reverse("allocation")
        text = f"{member} has {words.count(len(overdue), 'bunched order')} overdue for allocation."
        audit.record("allocation.overdue", member, text, actor=None, members=[member_id], at=now)
        notices.tell_member(member_id, text, link=link, at=now)
        notices.tell_staff(Role.OPERATIONS, text, link=link, at=now)
