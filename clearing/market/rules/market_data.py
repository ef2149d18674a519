"""What market data a contract needs, and whether a figure is plausible."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.market.rules import publication
from clearing.products.rules import indices
from clearing.products.rules.terms import reference_key
from portal import calendars, money

CURVE = "curve"
FIXING = "fixing"
FX = "fx"
SPREAD = "spread"
PRICE = "price"
UNITS = {CURVE: "percent", FIXING: "percent", FX: "second currency per first", SPREAD: "bp", PRICE: "percent of par"}
SPOT = ""  # The tenor of a figure that has none.
FIXING_GRACE_DAYS = 3  # Business Days for which a late fixing is estimated, unless an admin sets another number.
LONGEST_GAP_DAYS = 7  # Figures further apart than this are not compared.

Name = tuple[str, str]  # A series' kind, and its name.


@dataclass(frozen=True, slots=True)
class Quote:
    """One day's figures for one series, by tenor."""

    row: int
    date: date
    kind: str
    name: str
    points: dict[str, Decimal]

    @property
    def key(self) -> Name:
        return key_of(self.kind, self.name)


@dataclass(frozen=True)
class Bounds:
    """The range in which one kind of figure is possible, and the largest move that needs no warning."""

    lowest: Decimal
    highest: Decimal
    largest_move: Decimal  # In points for a rate, and otherwise in percent of the earlier figure.


def key_of(kind: str, name: str) -> Name:
    """Return the key that identifies a series. Names match whatever their case and punctuation."""
    return kind, reference_key(name)


def days_in(tenor: str) -> int:
    """Return the rough number of days in a tenor, to sort by. Spot has none."""
    return int(tenor[:-1]) * {"W": 7, "M": 30, "Y": 360}[tenor[-1]] if tenor else 0


def _label(quote: Quote, tenor: str) -> str:
    at_tenor = f" at {tenor}" if tenor else ""
    return f"The {quote.name} {quote.kind}{at_tenor} for {quote.date}"


def why_impossible(quote: Quote, bounds: Bounds, today: date) -> str:
    """Return why a quote must be refused, or an empty string if it is possible."""
    if quote.date > today:
        return f"{quote.date} is after today, {today}."
    for tenor, value in quote.points.items():
        if not bounds.lowest <= value <= bounds.highest:
            span = f"{money.plain(bounds.lowest)} to {money.plain(bounds.highest)}"
            return f"{_label(quote, tenor)} is {money.plain(value)}, outside {span}. Its unit is {UNITS[quote.kind]}."
    return ""


def large_move_warning(quote: Quote, earlier_date: date, earlier: Mapping[str, Decimal], bounds: Bounds) -> str:
    """Return a warning if a quote is far from the earlier figures, and otherwise an empty string.

    Markets do make such moves, so a warning refuses nothing.
    """
    if (quote.date - earlier_date).days > LONGEST_GAP_DAYS:
        return ""
    for tenor, value in quote.points.items():
        before = earlier.get(tenor, value)
        allowed = bounds.largest_move if quote.kind in (CURVE, FIXING) else bounds.largest_move * abs(before) / 100
        if abs(value - before) > allowed:
            return (
                f"{_label(quote, tenor)} is {money.plain(value)}, and was {money.plain(before)} on {earlier_date}. "
                "Check it."
            )
    return ""


def needs(product: str, underlying: str, currency: str) -> Iterator[Name]:
    """Yield each series that it takes to value a contract.

    Every contract is discounted at the overnight rate of the currency that it pays.
    """
    paid_in = "USD" if product == "NDF" else currency
    yield from ((CURVE, index.name) for index in indices.KNOWN if index.is_overnight and index.currency == paid_in)
    if product in ("IRS", "OIS"):
        yield CURVE, underlying
        yield FIXING, underlying
    elif product == "CDS":
        yield SPREAD, underlying
    else:
        yield FX, underlying


def conversions(product: str, underlying: str, currency: str, *, into: str) -> list[Name]:
    """Return the rates to the euro that turn a contract's value into another currency."""
    paid_in = "USD" if product == "NDF" else currency
    if paid_in == into:
        return []
    return [(FX, f"EUR/{each}") for each in (paid_in, into) if each != "EUR"]


def due_date(kind: str, name: str, today: date) -> date:
    """Return the newest day that a series should reach as `today` begins. An index has no figure on its own holidays.

    Yesterday's overnight fixing is not yet due, as it comes out during today.
    """
    index = next((each for each in indices.KNOWN if each.name == name), None) if kind in (CURVE, FIXING) else None
    if index and kind == FIXING:
        return publication.last_published_before(index, today)
    centres = (calendars.TARGET, index.fixing_calendar or index.calendar) if index else (calendars.TARGET,)
    return calendars.add_business_days(today, -1, centres)


def latest_date(kind: str, name: str, latest: Mapping[Name, date]) -> date | None:
    """Return the last day that a series reaches. A pair can also be crossed from its rates against the euro."""
    found = [latest.get(key_of(kind, name))]
    if kind == FX:
        against_euro = [latest.get(key_of(FX, f"EUR/{currency}")) for currency in name.split("/")]
        legs = [day for day in against_euro if day]
        if len(legs) == 2:
            found.append(min(legs))
    return max(filter(None, found), default=None)
