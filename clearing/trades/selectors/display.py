"""A contract's terms and schedule, laid out for a page."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.products.rules import schedules
from clearing.products.rules.schedules import Period
from clearing.products.rules.terms import CdsTerms, ProductTerms, SwapTerms
from clearing.trades.files.columns import LAYOUT

_LABELS = {"spread_bp": "Spread, bp", "initial_rate_pct": "Initial rate, %"}
# A page shows these in its heading.
_SHOWN_ELSEWHERE = ("product", "currency", "rate_pct")


@dataclass(frozen=True)
class LegSchedule:
    """The periods of one leg, under a title that says whether it is paid or received."""

    title: str
    lines: list[tuple[Period, Decimal | None]]  # Each period, with its amount where that is known today.


def labelled_terms(terms: ProductTerms) -> list[tuple[str, str]]:
    """Return a label and a text for each term that a page's heading does not show."""
    names = [name for name in LAYOUT.names if name in terms.texts and name not in _SHOWN_ELSEWHERE]
    return [(_LABELS.get(name, name.replace("_", " ").capitalize()), terms.texts[name]) for name in names]


def legs(terms: ProductTerms, position: Decimal, rate: Decimal, traded: date) -> list[LegSchedule]:
    """Return the schedule of each leg of a swap or a CDS. An NDF has none."""
    fixed_is = "paid" if position > 0 else "received"
    floating_is = "received" if position > 0 else "paid"

    def with_coupons(periods: tuple[Period, ...]) -> list[tuple[Period, Decimal | None]]:
        return [(period, period.coupon(abs(position), rate, terms.currency)) for period in periods]

    if isinstance(terms, SwapTerms):
        return [
            LegSchedule(f"Fixed leg, {fixed_is}", with_coupons(schedules.fixed_periods(terms))),
            LegSchedule(
                f"Floating leg, {floating_is}", [(period, None) for period in schedules.floating_periods(terms)]
            ),
        ]
    if isinstance(terms, CdsTerms):
        return [LegSchedule(f"Coupons, {fixed_is}", with_coupons(schedules.cds_periods(terms, traded)))]
    return []
