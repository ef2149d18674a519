"""What every step of a default starts and ends with."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.db.models import Q, QuerySet

from clearing.defaults.models import CloseOut
from clearing.margin import runs
from clearing.margin.context import Context
from clearing.trades.models import Contract
from portal import access, audit, locks, notices
from portal.errors import Conflict
from portal.models import Account, User
from portal.roles import Role

MANAGERS = (Role.RISK, Role.OPERATIONS)


def hold(now: datetime) -> Context:
    """A margin run needs no such lock, as nobody shares the run's own."""
    context = runs.hold_latest(now)
    locks.hold_until_commit("defaults")
    return context


def start(actor: User, action: str, now: datetime) -> Context:
    access.require(actor, MANAGERS, action)
    return hold(now)


def still_open(close_out_id: int, actor: User) -> CloseOut:
    close_out = access.find(CloseOut.objects.whole(), actor, pk=close_out_id)
    if close_out.closed_at:
        raise Conflict("wrong_status", f"{close_out} is closed.")
    return close_out


def survivors(service: str) -> QuerySet[Account]:
    """The house account of each member in good standing."""
    own = Account.objects.filter(service=service, kind=Account.Kind.HOUSE, is_open=True, member__is_active=True)
    return own.select_related("member", "service")


def contributors(service: str) -> QuerySet[Account]:
    """The survivors, and each member that takes no new trades but has contracts still, and is not in default."""
    holders = Contract.objects.live().filter(account__service=service).values("account__member")
    own = Account.objects.filter(service=service, kind=Account.Kind.HOUSE, member__in_default=False)
    standing = Q(is_open=True, member__is_active=True)
    return own.filter(standing | Q(member__in=holders)).select_related("member", "service")


def overlapping(service: str) -> list[CloseOut]:
    """The open defaults, and before them those that have closed but shared their resources, in order."""
    under_way = list(CloseOut.objects.open().filter(service=service))
    closed = CloseOut.objects.whole().filter(service=service).exclude(closed_at=None).order_by("pk")
    last = closed.last()
    together = (last.inputs or {}).get("overlapping", []) if last else []
    return [*closed.filter(pk__in=together), *under_way] if under_way and under_way[0].pk in together else under_way


def tell(thing: Any, action: str, text: str, actor: User | None, now: datetime, members: Iterable[int] = ()) -> None:
    """Audit it, and tell the staff who manage defaults and these members."""
    told = set(members)
    link = thing.get_absolute_url()
    audit.record(f"default.{action}", thing, text, actor=actor, members=told, at=now)
    for role in MANAGERS:
        notices.tell_staff(role, f"{thing}. {text}", link=link, at=now, but=actor)
    for member_id in told:
        notices.tell_member(member_id, f"{thing}. {text}", link=link, at=now, but=actor, by_email=True)
