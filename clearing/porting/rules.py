"""Which transfers are allowed, and their timetable."""

from dataclasses import dataclass
from datetime import date, datetime, time

from portal import calendars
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
    form_by: datetime
    freeze_at: datetime
    announce_at: datetime
    respond_by: datetime
    consent_by: datetime
    call_at: datetime
    transfer_at: datetime


@dataclass(frozen=True)
class Side:
    member: int
    service: str
    kind: str
    client: str  # Its name, in one spelling. Empty for several clients.
    lei: str

    def is_for(self, other: "Side") -> bool:
        return self.lei == other.lei if self.lei and other.lei else self.client == other.client


def deadlines(day_zero: date, calendar: HouseCalendar, close: time, call: time, transfer: time) -> Deadlines:
    days = [day_zero]
    for _ in range(3):
        days.append(calendar.next_clearing_day(days[-1]))
    filed = ((0, FORM_BY), (0, close), (1, time(10)), (2, time(12)), (2, time(17)), (3, call), (3, transfer))
    return Deadlines(*(calendars.at(days[day], at) for day, at in filed))


def holds_clients(kind: str) -> bool:
    return kind in _OF_CLIENTS


def may_port(source: Side, target: Side, *, is_full: bool) -> bool:
    """A client's contracts stay that client's. A whole omnibus account is a set of clients, and stays a set."""
    if source.member == target.member or source.service != target.service or not holds_clients(source.kind):
        return False
    if source.kind in _OMNIBUS:
        return target.kind in _OMNIBUS or not is_full
    return bool(target.client) and source.is_for(target) and (source.kind == "indirect") == (target.kind == "indirect")


def grounds_for(kind: str) -> dict[str, str]:
    """Those on the response form for this kind of account, and one of ours."""
    offered = {"fcm_client": ("insolvent",), "indirect": ("insolvent", "indirect_insolvent", "obligations")}.get(
        kind, ("insolvent", "obligations")
    )
    return {name: GROUNDS[name] for name in (*offered, "no_consent")}
