"""Fixing a price from quotes, and the width that a quote may have. All prices are in points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

from portal import calendars
from portal.calendars import HouseCalendar

PLACES = 4
OBSERVED = (time(14, 0), time(16, 0))
LEAST_QUALITY = 8
REPEAT_AFTER = timedelta(minutes=2)
LEAST_QUOTES_OF_INDEX = 20
LEAST_QUOTES_OF_NAME = 10
DAYS_IN_MEAN = 10
DRAWN_FIRM_DAYS = 30


@dataclass(frozen=True)
class Quote:
    """A mid has `bid` and `ask` equal."""

    participant: str
    bid: Decimal
    ask: Decimal
    is_mid: bool = False

    @property
    def mid(self) -> Decimal:
        return (self.bid + self.ask) / 2

    def within(self, width: Decimal) -> "Quote":
        if self.is_mid or self.ask - self.bid > width:
            return Quote(self.participant, self.mid - width / 2, self.mid + width / 2)
        return self


@dataclass(frozen=True)
class Rank:
    """The quotes with the n-th highest bid and the n-th lowest ask."""

    bidder: Quote
    offerer: Quote
    use: str  # counted, outer, touching or crossed.

    @property
    def midpoint(self) -> Decimal:
        return mean([self.bidder.bid, self.offerer.ask])


@dataclass(frozen=True)
class Fixed:
    ranks: list[Rank]

    @property
    def price(self) -> Decimal | None:
        """None if every pair is set aside."""
        counted = [side for each in self.ranks if each.use == "counted" for side in (each.bidder.bid, each.offerer.ask)]
        return mean(counted) if counted else None

    @property
    def crosses(self) -> list[Rank]:
        return [each for each in self.ranks if each.use == "crossed"]


def mean(figures: Sequence[Decimal]) -> Decimal:
    """Exact, and then rounded half-even."""
    return Decimal(round(sum(map(Fraction, figures)) / len(figures) * 10**PLACES)).scaleb(-PLACES)


def fix(quotes: Iterable[Quote], width: Decimal) -> Fixed:
    """Of a participant's quotes, the last counts."""
    held = [each.within(width) for each in {each.participant: each for each in quotes}.values()]
    bids = sorted(held, key=lambda each: (-each.bid, each.participant))
    asks = sorted(held, key=lambda each: (each.ask, each.participant))
    pairs = list(zip(bids, asks, strict=True))
    uses = ["crossed" if high.bid > low.ask else "touching" for high, low in pairs if high.bid >= low.ask]
    left = len(pairs) - len(uses)
    uses += ["counted"] * (left - left // 2) + ["outer"] * (left // 2)
    return Fixed([Rank(*pair, use) for pair, use in zip(pairs, uses, strict=True)])


@dataclass(frozen=True)
class Seen:
    """A dealer's quote in the market, at London's wall-clock time."""

    at: datetime
    dealer: str
    bid: Decimal
    ask: Decimal
    quality: int


def unique_quotes(seen: Iterable[Seen], participants: set[str]) -> list[Seen]:
    """A dealer's identical quote counts again only two minutes after it was last seen."""
    last_seen: dict[tuple[str, Decimal, Decimal], datetime] = {}
    kept = []
    for each in sorted(seen, key=lambda each: each.at):
        if OBSERVED[0] <= each.at.time() <= OBSERVED[1] and each.dealer in participants:
            key = (each.dealer, each.bid, each.ask)
            is_repeat = key in last_seen and each.at - last_seen[key] < REPEAT_AFTER
            if each.quality >= LEAST_QUALITY and not is_repeat:
                kept.append(each)
            last_seen[key] = each.at
    return kept


def observed_width(quotes: Sequence[Seen], *, is_index: bool, least_dealers: int) -> Decimal | None:
    least = LEAST_QUOTES_OF_INDEX if is_index else LEAST_QUOTES_OF_NAME
    if len(quotes) < least or len({each.dealer for each in quotes}) < least_dealers:
        return None
    return mean([each.ask - each.bid for each in quotes])


def quarter_ends(year: int, calendar: HouseCalendar) -> list[date]:
    starts = [*(date(year, month, 1) for month in (4, 7, 10)), date(year + 1, 1, 1)]
    return [calendar.previous_clearing_day(each) for each in starts]


def other_clearing_days(year: int, calendar: HouseCalendar) -> list[date]:
    days = (date(year, 1, 1) + n * calendars.ONE_DAY for n in range(366))
    ends = quarter_ends(year, calendar)
    return [day for day in days if day.year == year and calendar.is_clearing_day(day) and day not in ends]


def initial_payment(notional: Decimal, price: Decimal, coupon_pct: Decimal, days_accrued: int) -> Decimal:
    """What the buyer of protection pays: the points below par, less the coupon that has accrued."""
    return notional * (100 - price) / 100 - notional * coupon_pct / 100 * days_accrued / 360
