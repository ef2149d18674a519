"""Fixing a price from quotes, and the payment on a cross trade. All prices are in points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

PLACES = 4


@dataclass(frozen=True)
class Quote:
    """A quote is one participant's bid and ask. A mid has the two equal."""

    participant: str
    bid: Decimal
    ask: Decimal
    is_mid: bool = False

    @property
    def mid(self) -> Decimal:
        return (self.bid + self.ask) / 2

    def within(self, width: Decimal) -> "Quote":
        """Return the quote as it counts: a mid, or a quote that is too wide, takes this width about its middle."""
        if self.is_mid or self.ask - self.bid > width:
            return Quote(self.participant, self.mid - width / 2, self.mid + width / 2)
        return self


@dataclass(frozen=True)
class Rank:
    """A rank pairs the quote that has the n-th highest bid with the one that has the n-th lowest ask."""

    bidder: Quote
    offerer: Quote
    use: str  # counted, outer, touching or crossed.

    @property
    def midpoint(self) -> Decimal:
        return mean([self.bidder.bid, self.offerer.ask])


@dataclass(frozen=True)
class FixingResult:
    """The result of a fixing is its ranked pairs, from which its price and its crosses follow."""

    ranks: list[Rank]

    @property
    def price(self) -> Decimal | None:
        """Return the mean of the pairs that are counted, or None if every pair is set aside."""
        counted = []
        for rank in self.ranks:
            if rank.use == "counted":
                counted += [rank.bidder.bid, rank.offerer.ask]
        return mean(counted) if counted else None

    @property
    def crosses(self) -> list[Rank]:
        return [each for each in self.ranks if each.use == "crossed"]


def mean(figures: Sequence[Decimal]) -> Decimal:
    """Return the exact mean, rounded half-even to four places."""
    return Decimal(round(sum(map(Fraction, figures)) / len(figures) * 10**PLACES)).scaleb(-PLACES)


def fix(quotes: Iterable[Quote], width: Decimal) -> FixingResult:
    """Rank the bids against the asks. Of the pairs that neither cross nor touch, the inner half is counted.

    Of a participant's quotes, the last counts.
    """
    last_quotes = {each.participant: each for each in quotes}
    held = [each.within(width) for each in last_quotes.values()]
    bids = sorted(held, key=lambda each: (-each.bid, each.participant))
    asks = sorted(held, key=lambda each: (each.ask, each.participant))
    pairs = list(zip(bids, asks, strict=True))
    uses = ["crossed" if high.bid > low.ask else "touching" for high, low in pairs if high.bid >= low.ask]
    left = len(pairs) - len(uses)
    outer = left // 2
    uses += ["counted"] * (left - outer) + ["outer"] * outer
    return FixingResult([Rank(bidder, offerer, use) for (bidder, offerer), use in zip(pairs, uses, strict=True)])


def as_calc_answer(fixed: FixingResult) -> dict[str, Any]:
    """Return a result as `novate calc price-fixing` gives it."""
    crosses = [
        {"bidder": each.bidder.participant, "offerer": each.offerer.participant, "price": f"{each.midpoint:f}"}
        for each in fixed.crosses
    ]
    return {"price": f"{fixed.price:f}", "crosses": crosses}


def initial_payment(notional: Decimal, price: Decimal, coupon_pct: Decimal, days_accrued: int) -> Decimal:
    """Return what the buyer of protection pays: the points below par, less the coupon that has accrued."""
    return notional * (100 - price) / 100 - notional * coupon_pct / 100 * days_accrued / 360
