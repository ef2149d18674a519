"""The quotes that members and risk staff send, as they were stated."""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from clearing.products.rules.terms import CdsTerms


@dataclass(frozen=True, slots=True)
class QuoteRow:
    """This is a member's quote for one product, as a price or as a spread."""

    row: int
    terms: CdsTerms
    unit: str = "price"
    bid: Decimal | None = None
    ask: Decimal | None = None
    mid: Decimal | None = None
    is_confirmed: bool = False

    @property
    def figures(self) -> dict[str, Decimal]:
        """Return whichever of the bid, the ask and the mid were given."""
        figures = {"bid": self.bid, "ask": self.ask, "mid": self.mid}
        return {name: value for name, value in figures.items() if value is not None}


@dataclass(frozen=True, slots=True)
class DealerRow:
    """This is a dealer's quote that was seen in the market."""

    row: int
    date: date
    time: time
    dealer: str
    reference: str
    bid: Decimal
    ask: Decimal
    quality: int
    tenor: str = "5Y"


def quote_fault(row: QuoteRow) -> str:
    """Return what is wrong with a quote's figures in themselves, or nothing if they are sound."""
    if list(row.figures) not in (["bid", "ask"], ["mid"]):
        return "Give a bid and an ask, or a mid alone."
    if min(row.figures.values()) <= 0:
        return f"A {row.unit} must be above zero."
    if row.bid and row.ask and row.bid > row.ask:
        return "The bid is above the ask."
    return ""
