"""A contract's terms and schedule, laid out for a page."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.products import schedules
from clearing.products.schedules import Period
from clearing.products.terms import CdsTerms, ProductTerms, SwapTerms
from clearing.trades.columns import LAYOUT

_LABELS = {"spread_bp": "Spread, bp", "initial_rate_pct": "Initial rate, %"}
# A page shows these in its heading.
_SHOWN_ELSEWHERE = ("product", "currency", "rate_pct")


@dataclass(frozen=True)
class LegSchedule:
    title: str
    lines: list[tuple[Period, Decimal | None]]  # Each period, with its amount where that is known today.


def labelled(terms: ProductTerms) -> list[tuple[str, str]]:
    names = [name for name in LAYOUT.names if name in terms.texts and name not in _SHOWN_ELSEWHERE]
    return [(_LABELS.get(name, name.replace("_", " ").capitalize()), terms.texts[name]) for name in names]


def legs(terms: ProductTerms, position: Decimal, rate: Decimal, traded: date) -> list[LegSchedule]:
    paid, received = ("paid", "received") if position > 0 else ("received", "paid")

    def with_coupons(periods: tuple[Period, ...]) -> list[tuple[Period, Decimal | None]]:
        return [(period, period.coupon(abs(position), rate, terms.currency)) for period in periods]

    if isinstance(terms, SwapTerms):
        return [
            LegSchedule(f"Fixed leg, {paid}", with_coupons(schedules.fixed_periods(terms))),
            LegSchedule(f"Floating leg, {received}", [(period, None) for period in schedules.floating_periods(terms)]),
        ]
    if isinstance(terms, CdsTerms):
        return [LegSchedule(f"Coupons, {paid}", with_coupons(schedules.cds_periods(terms, traded)))]
    return []
