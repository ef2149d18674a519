"""The counts that treasury and the admin see on Today."""

from dataclasses import dataclass
from datetime import datetime

from collateral.models import Break, Instruction
from collateral.selectors import bank, calls
from portal import access, calendars
from portal.models import Account, Member, User
from portal.roles import STAFF


@dataclass(frozen=True)
class TreasuryDay:
    """What waits for treasury, and each currency's cash at the bank."""

    to_approve: int
    calls_due: int
    calls_overdue: int
    to_send: int
    breaks: int
    movements: list[bank.Movements]


@dataclass(frozen=True)
class HouseSize:
    """How many members, accounts and users are active."""

    members: int
    accounts: int
    users: int


def treasury_day(reader: User, now: datetime) -> TreasuryDay:
    """Return treasury's queues and the day's cash, to the house's staff."""
    access.require(reader, STAFF, "see treasury's day")
    return TreasuryDay(
        to_approve=Instruction.objects.filter(status=Instruction.Status.AUTHORISED).count(),
        calls_due=calls.due().count(),
        calls_overdue=calls.due().filter(due_at__lt=now).count(),
        to_send=bank.unsent().count(),
        breaks=Break.objects.filter(is_open=True).count(),
        movements=bank.movements(calendars.local_date(now)),
    )


def house_size(reader: User) -> HouseSize:
    """Return how many members, accounts and users are active, to the house's staff."""
    access.require(reader, STAFF, "see the size of the house")
    return HouseSize(
        members=Member.objects.filter(is_active=True).count(),
        accounts=Account.objects.filter(is_open=True).count(),
        users=User.objects.filter(is_active=True).count(),
    )
