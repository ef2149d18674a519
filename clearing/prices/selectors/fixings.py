"""What each reader may see of a fixing, and what a composite price is made from."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Count, Q

from clearing.margin.selectors.parameters import in_force
from clearing.market.selectors import source
from clearing.market.services import recording
from clearing.prices.models import Fixing
from clearing.prices.rules import fixing as fixing_rules
from clearing.prices.rules.clean_prices import CleanPrices
from clearing.prices.rules.fixing import Quote, Rank
from clearing.valuation.rules.market import Market
from portal import access, calendars, money
from portal.errors import Conflict
from portal.models import House, User
from portal.roles import STAFF

# How long a single name's last contributed price still moves its composite, and how long a composite is awaited.
LOOK_BACK = timedelta(days=14)
RECENT_PRICES = 60


@dataclass(frozen=True)
class DaysPrices:
    """How many of one day's prices came from members' quotes, how many are composites, and how many are awaited."""

    day: date
    contributed: int
    composites: int
    awaited: int

    @property
    def total(self) -> int:
        return self.contributed + self.composites


def latest_day(reader: User) -> DaysPrices | None:
    """Return the count of the latest day's prices, or None if the reader sees none."""
    seen = access.visible(Fixing.objects.all(), reader)
    day = seen.order_by("-day").values_list("day", flat=True).first()
    if day is None:
        return None
    counts = seen.filter(day=day).aggregate(
        contributed=Count("pk", filter=Q(source=Fixing.Source.CONTRIBUTED)),
        composites=Count("pk", filter=Q(source=Fixing.Source.COMPOSITE)),
        awaited=Count("pk", filter=Q(price=None)),
    )
    return DaysPrices(day, **counts)


def earlier_prices(fixing: Fixing) -> list[tuple[date, Decimal]]:
    """Return the product's recent prices before this one, oldest first."""
    earlier = Fixing.objects.filter(terms=fixing.terms_id, day__lt=fixing.day).order_by("-day")
    latest = earlier.values_list("day", "price")[:RECENT_PRICES]
    return sorted((day, price) for day, price in latest if price is not None)


def _named_for(quote: Quote, reader: User) -> Quote:
    """Return a quote, without its participant if that is another member than the reader's."""
    if reader.is_house_staff or quote.participant == str(reader.member):
        return quote
    return replace(quote, participant="")


def quotes_for_reader(fixing: Fixing, reader: User) -> list[Quote]:
    """Return a fixing's quotes as they counted. A member sees them only if it gave one, and only its own has a name.

    They go by price, since any other order could tell whose they are.
    """
    if fixing.width is None:
        return []
    counted = [_named_for(each.within(fixing.width.points), reader) for each in fixing.quotes]
    if not any(each.participant for each in counted):
        return []
    return sorted(counted, key=lambda each: (each.mid, each.bid, each.participant))


def ranks_for_reader(fixing: Fixing, reader: User) -> list[Rank]:
    """Return the ranked pairs that gave a fixing's price, for a reader who may see its quotes."""
    if fixing.width is None:
        return []
    ranks = fixing_rules.fix(fixing.quotes, fixing.width.points).ranks
    return [Rank(_named_for(each.bidder, reader), _named_for(each.offerer, reader), each.use) for each in ranks]


def as_calc_case(fixing: Fixing, reader: User) -> dict[str, Any]:
    """Return a fixing, with every participant's quote, as a case for `novate calc price-fixing`. It is for staff."""
    access.require(reader, STAFF, "see every participant's quote")
    if fixing.width is None:
        raise Conflict("composite", "This price is a composite, so no quotes fixed it.")
    quotes = []
    for quote in fixing.quotes:
        figures = {"mid": quote.mid} if quote.is_mid else {"bid": quote.bid, "ask": quote.ask}
        quotes.append({"participant": quote.participant} | {name: money.plain(each) for name, each in figures.items()})
    return {
        "rule": "price-fixing",
        "about": str(fixing),
        "case": {"max_width": money.plain(fixing.width.points), "quotes": quotes},
        "expected": fixing_rules.as_calc_answer(fixing_rules.fix(fixing.quotes, fixing.width.points))
        | {"price": f"{fixing.price:f}"},
    }


def prices_at_close(day: date) -> CleanPrices:
    """Return the clean prices of a day's close, as the next morning's margin run will see them."""
    parameters = in_force()
    morning = calendars.add_business_days(day, 1, (calendars.TARGET,))
    stored = source.StoredMarketData(
        recording.newest_mark(), day, LOOK_BACK, parameters.stand_ins, is_sandbox=House.current().is_sandbox
    )
    return CleanPrices(Market(morning, stored), parameters.recoveries)


def basis(fixing: Fixing) -> Decimal:
    """Return how far a product's last contributed price stood from that day's composite."""
    earlier = Fixing.objects.filter(
        terms=fixing.terms_id, source=Fixing.Source.CONTRIBUTED, day__range=(fixing.day - LOOK_BACK, fixing.day)
    )
    last = earlier.order_by("day").last()
    return last.price - last.composite if last and last.price and last.composite else Decimal(0)
