"""Which contracts net, to what, and when."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from clearing.products import schedules
from clearing.products.terms import CdsTerms, ProductTerms
from portal import calendars, money, words
from portal.calendars import HouseCalendar

ELECTION_CUT_OFF = time(19, 0)
WEDNESDAY = 2


@dataclass(frozen=True, slots=True)
class Holding:
    """What compression needs to know of a contract, or of several that are alike in all but size and side."""

    name: str
    numbers: list[int]
    account: str
    terms: ProductTerms
    rate: Decimal
    position: Decimal
    gross: Decimal
    traded: date
    desk: str = ""
    upfront_date: date | None = None
    is_live: bool = True

    @property
    def compression_id(self) -> str:
        return self.terms.compression_id

    def waits(self, day: date, name: str = "") -> str:
        """Why it cannot be compressed on that day, if it cannot."""
        name = name or self.name
        terms = self.terms
        if terms.maturity_date <= day:
            return f"{name[0].upper()}{name[1:]} matures on {terms.maturity_date}, and has nothing left to compress."
        if self.upfront_date and self.upfront_date > day:
            return f"The upfront of {name} settles on {self.upfront_date}. It can be compressed from that day."
        # A CDS traded on the eve of a coupon date does not pay that coupon, as the others with its terms do.
        if isinstance(terms, CdsTerms) and (start := schedules.cds_periods(terms, self.traded)[0].start) > day:
            return (
                f"{name[0].upper()}{name[1:]} does not pay the coupon of {start}, as earlier contracts do. "
                "It can be compressed from that day."
            )
        return ""


def election_effective_from(received: datetime, calendar: HouseCalendar) -> date:
    """By 19:00 on a Clearing Day, the next one. Any later counts as received on that next one."""
    return calendar.next_clearing_day(calendar.day_for(received, ELECTION_CUT_OFF))


def runs_on(frequency: str, day: date, calendar: HouseCalendar) -> bool:
    """A weekly run that misses its Wednesday waits for the next Wednesday."""
    return calendar.is_clearing_day(day) and (
        frequency == "daily" or (frequency == "weekly" and day.weekday() == WEDNESDAY)
    )


def next_run(frequency: str, start: date, calendar: HouseCalendar) -> date | None:
    if frequency == "off":
        return None
    while not runs_on(frequency, start, calendar):
        start += calendars.ONE_DAY
    return start


@dataclass(frozen=True)
class Window:
    """When a service takes ad hoc orders. With an opening time they run at once; without, at the cut-off."""

    opens: time | None
    cut_off: time
    zone: str
    extended_until: datetime | None = None  # One day's later cut-off.

    def cut_off_on(self, day: date) -> datetime:
        usual = calendars.at(day, self.cut_off, self.zone)
        if self.extended_until and calendars.local_date(self.extended_until, self.zone) == day:
            return max(usual, self.extended_until.astimezone(usual.tzinfo))
        return usual

    def day_for(self, received: datetime, calendar: HouseCalendar) -> date:
        """Return the first Clearing Day whose cut-off an order received then does not miss."""
        todays = self.cut_off_on(calendars.local_date(received, self.zone))
        return calendar.day_for(received, todays.time(), self.zone)

    def next_cut_off(self, received: datetime, calendar: HouseCalendar) -> datetime:
        return self.cut_off_on(self.day_for(received, calendar))

    def runs_at(self, received: datetime, calendar: HouseCalendar) -> datetime | None:
        """When an order received then will run, or None if it has no effect."""
        day = self.day_for(received, calendar)
        if self.opens is None:
            return self.cut_off_on(day)
        return received if received >= calendars.at(day, self.opens, self.zone) else None

    def blends_at(self, received: datetime, calendar: HouseCalendar) -> datetime:
        """The cut-off of the first Wednesday that it is in time for."""
        day = next_run("weekly", self.day_for(received, calendar), calendar)
        return self.cut_off_on(day or date.max)

    def next_opening(self, received: datetime, calendar: HouseCalendar) -> datetime:
        return calendars.at(self.day_for(received, calendar), self.opens or time.min, self.zone)


def nettable(holdings: Iterable[Holding], *, by_desk: bool = False, any_rate: bool = False) -> list[list[Holding]]:
    """The holdings in sets that can be compressed together. A set may have a single member."""
    sets = defaultdict(list)
    for each in holdings:
        sets[each.account, each.compression_id, None if any_rate else each.rate, each.desk if by_desk else ""].append(
            each
        )
    return list(sets.values())


def net(group: Sequence[Holding]) -> Decimal:
    return sum((each.position for each in group), Decimal(0))


def surviving_desk(desks: Iterable[str]) -> str:
    different = set(desks)
    return different.pop() if len(different) == 1 else ""


def objection(group: Sequence[Holding], day: date, *, any_rate: bool = False) -> str:
    """Why these contracts cannot be netted on that day, if they cannot."""
    first = group[0]
    if ended := [each.name for each in group if not each.is_live]:
        return f"{words.listed(ended, 'and')} ended already."
    if len(group) < 2:
        return f"{first.name} is alone. A group needs two or more contracts with the same account, terms and rate."
    for other in group[1:]:
        pair = f"{first.name} and {other.name}"
        if other.account != first.account:
            return f"{pair} are in different accounts, {first.account} and {other.account}. A group stays within one."
        if other.compression_id != first.compression_id:
            return f"{pair} have different terms: their compression identifiers differ."
        if other.rate != first.rate and not any_rate:
            return (
                f"{pair} have different rates, {money.plain(first.rate)} and {money.plain(other.rate)}. "
                "Netting needs one rate, and blending does not."
            )
    return next(filter(None, (each.waits(day) for each in group)), "")


def describe(position: Decimal, directions: tuple[str, str], currency: str) -> str:
    return f"{directions[position < 0]} {money.show(abs(position), currency)}" if position else "no contract"


def misstatement(
    position: Decimal, directions: tuple[str, str], currency: str, *, direction: str, notional: Decimal | None
) -> str:
    """What is wrong with the result that an order states, if anything."""
    is_direction_right = not direction or direction == (directions[position < 0] if position else "none")
    # With nothing left, a zero notional says it all, whichever direction stands beside it.
    if notional in (None, abs(position)) and (is_direction_right or notional == 0):
        return ""
    stated = " ".join(filter(None, [direction, "" if notional is None else money.show(notional, currency)]))
    return (
        f"The order states the result as {stated}, "
        f"but these contracts net to {describe(position, directions, currency)}."
    )
