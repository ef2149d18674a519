"""What the steps of a default share: the locks that they start with, and the announcement that they end with."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from clearing.defaults.selectors.steps import MANAGERS
from clearing.margin.selectors.context import Context
from clearing.margin.services import runs
from portal import access, audit, locks, notices
from portal.models import User


def lock_defaults(now: datetime) -> Context:
    """Hold the latest margin run and then the lock on all defaults, and return that run's context.

    A margin run needs no lock on defaults, because it shares its own lock with nobody.
    """
    context = runs.hold_latest(now)
    locks.hold_until_commit("defaults")
    return context


def start_as_manager(actor: User, action: str, now: datetime) -> Context:
    """Refuse an actor who does not manage defaults, and then take the locks of `lock_defaults`."""
    access.require(actor, MANAGERS, action)
    return lock_defaults(now)


def announce(
    thing: Any,
    action: str,
    text: str,
    actor: User | None,
    now: datetime,
    members: Iterable[int] = (),
    *,
    severity: notices.Severity = notices.Severity.NEWS,
    staff_severity: notices.Severity = notices.Severity.NEWS,
    untold: Iterable[int] = (),
) -> None:
    """Record a step in these members' audit trails, and tell them and the staff who manage defaults.

    The text must name its subject. `severity` is that of the members' notices, and those in `untold` get none.
    """
    readers = set(members)
    link = thing.get_absolute_url()
    audit.record(f"default.{action}", thing, text, actor=actor, members=readers, at=now)
    for role in MANAGERS:
        notices.tell_staff(role, text, link=link, at=now, but=actor, severity=staff_severity)
    for member_id in readers - set(untold):
        notices.tell_member(member_id, text, link=link, at=now, but=actor, by_email=True, severity=severity)
