"""Which transfers are allowed, and their timetable."""

from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from portal import calendars, money, words
from portal.calendars import HouseCalendar

FORM_BY = time(17, 0)
_OMNIBUS = ("net_non_identified", "net_affiliated", "net_identified", "gross_group")
_OF_CLIENTS = (*_OMNIBUS, "individual", "indirect", "gross_client", "fcm_client")
GROUNDS = {
    "insolvent": "The client has become insolvent",
    "indirect_insolvent": "One or more of its indirect clients have become insolvent",
    "obligations": "The client has, or would have by the transfer, obligations to us that are not met",
    "no_consent": "The client tells us that it has not asked for this",
}


@dataclass(frozen=True)
class Deadlines:
    """These are the moments of one transfer's filed timetable, in order."""

    form_by: datetime
    freeze_at: datetime
    announce_at: datetime
    respond_by: datetime
    consent_by: datetime
    call_at: datetime
    transfer_at: datetime


@dataclass(frozen=True)
class AccountProfile:
    """A profile says whose an account is, and of what kind, which is all that decides whether it may port."""

    member: int
    service: str
    kind: str
    client: str  # Its name, in one spelling. Empty for several clients.
    lei: str

    def has_same_client(self, other: "AccountProfile") -> bool:
        """Return whether both accounts are for one client: by LEI if both have one, and otherwise by name."""
        return self.lei == other.lei if self.lei and other.lei else self.client == other.client


def deadlines(day_zero: date, calendar: HouseCalendar, close: time, call: time, transfer: time) -> Deadlines:
    """Return a transfer's deadlines, which run over the three Clearing Days after its Day 0."""
    days = [day_zero]
    for _ in range(3):
        days.append(calendar.next_clearing_day(days[-1]))
    return Deadlines(
        form_by=calendars.at(days[0], FORM_BY),
        freeze_at=calendars.at(days[0], close),
        announce_at=calendars.at(days[1], time(10)),
        respond_by=calendars.at(days[2], time(12)),
        consent_by=calendars.at(days[2], time(17)),
        call_at=calendars.at(days[3], call),
        transfer_at=calendars.at(days[3], transfer),
    )


def holds_clients(kind: str) -> bool:
    """Return whether an account of this kind holds clients' contracts."""
    return kind in _OF_CLIENTS


def may_port(source: AccountProfile, target: AccountProfile, *, is_full: bool) -> bool:
    """Return whether contracts may move from one member's account to another's.

    A client's contracts stay that client's. A whole omnibus account is a set of clients, and stays a set.
    """
    if source.member == target.member or source.service != target.service or not holds_clients(source.kind):
        return False
    if source.kind in _OMNIBUS:
        return target.kind in _OMNIBUS or not is_full
    is_as_direct = (source.kind == "indirect") == (target.kind == "indirect")
    return bool(target.client) and source.has_same_client(target) and is_as_direct


def grounds_for(kind: str) -> dict[str, str]:
    """Return the grounds to refuse that the response form gives for this kind of account, and one of our own."""
    by_kind = {"fcm_client": ("insolvent",), "indirect": ("insolvent", "indirect_insolvent", "obligations")}
    offered = by_kind.get(kind, ("insolvent", "obligations"))
    return {name: GROUNDS[name] for name in (*offered, "no_consent")}


def assets_in_words(amounts: dict[str, str]) -> str:
    """Return amounts of assets, which are given by code, as a list for a sentence."""
    return words.listed((money.show(Decimal(size), code) for code, size in amounts.items()), "and") or "none"
