"""How much waits at each step: for authorisers, and for treasury."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Count, Min, Q, QuerySet
from django.db.models.functions import Least

from collateral.models import Break, Instruction
from collateral.models.instructions import InstructionQuerySet
from collateral.selectors import bank, calls


@dataclass(frozen=True)
class Waiting:
    """How many things wait for one step, and the first of their deadlines."""

    count: int
    first_due: datetime | None = None


@dataclass(frozen=True)
class TreasuryWork:
    """What treasury has yet to do today."""

    instructions: Waiting
    calls: Waiting
    missed_calls: int
    payments: int  # Approved, and ready for a payment file.
    held_payments: int
    breaks: int


def by_deadline(rows: QuerySet[Instruction]) -> QuerySet[Instruction]:
    """Return these instructions with the earliest deadline first."""
    return rows.order_by("value_date", Least("asset__cut_off", "new_asset__cut_off"), "id")


def waiting(rows: InstructionQuerySet, status: str) -> Waiting:
    """Return how many of these instructions have this open status, and when the first is due."""
    own = rows.filter(status=status)
    first = by_deadline(own.whole()).first()
    return Waiting(own.count(), first.deadline if first else None)


def for_treasury(today: date) -> TreasuryWork:
    """Return the house's work on collateral and cash. It is for staff alone."""
    due = calls.due_by(today).filter(account__member__in_default=False)
    called = due.aggregate(count=Count("pk"), first_due=Min("due_at"), missed=Count("missed_at"))
    unsent = bank.unsent().aggregate(ready=Count("pk", filter=Q(held="")), total=Count("pk"))
    return TreasuryWork(
        instructions=waiting(Instruction.objects.open(), Instruction.Status.AUTHORISED),
        calls=Waiting(called["count"], called["first_due"]),
        missed_calls=called["missed"],
        payments=unsent["ready"],
        held_payments=unsent["total"] - unsent["ready"],
        breaks=Break.objects.filter(is_open=True).count(),
    )
