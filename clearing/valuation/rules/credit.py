"""The ISDA standard model: a CDS's price from its quoted spread, on a flat hazard rate.

Protection and accrual are observed at the start of each day, and accrual on default has the
model's half-day bias. Everything is an array over spreads, so that many scenarios cost one call.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from clearing.market.rules.history import Floats
from clearing.products.rules import schedules
from clearing.valuation.rules.curves import Curve, Unpriceable, years
from portal import calendars

SETTLEMENT_LAG = 3
_HALF_DAY = 1 / 730
_ACCRUAL_PER_YEAR = 365 / 360


@dataclass(frozen=True)
class Price:
    """Per unit of notional, as the buyer of protection pays it on the cash settlement date."""

    clean_upfront: Floats
    accrued: Floats
    days_accrued: int

    @property
    def upfront(self) -> Floats:
        return self.clean_upfront - self.accrued

    @property
    def clean_price(self) -> Floats:
        return 100 * (1 - self.clean_upfront)


class StandardCds:
    """One maturity on one day's curve, with all that does not depend on the spread worked out once."""

    def __init__(self, curve: Curve, today: date, maturity: date) -> None:
        if maturity <= today:
            raise Unpriceable(f"It matures on {maturity}, which is not after {today}.")
        weekdays = (calendars.WEEKDAYS,)
        curve = curve.seen_from(today)
        periods = schedules.coupon_periods(maturity, today, weekdays)
        self.days_accrued = (today + calendars.ONE_DAY - periods[0].start).days
        starts = years(today, [each.start - calendars.ONE_DAY for each in periods])
        self._ends = years(today, [each.end - calendars.ONE_DAY for each in periods])
        fractions = np.array([float(each.year_fraction) for each in periods])
        self._coupons = fractions * curve.discounts([each.payment_date for each in periods])
        self.settlement_discount = float(
            curve.discounts([calendars.add_business_days(today, SETTLEMENT_LAG, weekdays)])[0]
        )

        # Both legs are integrated exactly, over spans in which the forward rate and the coupon period are constant.
        knots = np.unique(np.concatenate([[0], self._ends, curve.times[curve.times < self._ends[-1]]]))
        logs = curve.log_discount(knots)
        self._from = knots[:-1]
        self._span = np.diff(knots)
        self._log_discount = logs[:-1]
        self._decay = -np.diff(logs)
        self._accrued_at_start = self._from - starts[np.searchsorted(self._ends, self._from, side="right")] + _HALF_DAY

    def _legs(self, hazards: Floats) -> tuple[Floats, Floats]:
        """Return, for each hazard rate, the values of one paid on default and of a clean coupon of one a year."""
        hazard = hazards[:, None]
        mean, moment = _integrals(hazard * self._span + self._decay)
        density = hazard * self._span * np.exp(self._log_discount - hazard * self._from)
        on_default = _ACCRUAL_PER_YEAR * (density * (self._accrued_at_start * mean + self._span * moment)).sum(axis=1)
        annuity = np.exp(-hazard * self._ends) @ self._coupons + on_default
        protection = (density * mean).sum(axis=1) / self.settlement_discount
        clean_annuity = annuity / self.settlement_discount - self.days_accrued / 360
        return protection, clean_annuity

    def price(self, spread: Floats, coupon: Floats, recovery: Floats) -> Price:
        """Return the price at each spread, coupon and recovery. Spreads and coupons are fractions a year."""
        loss = 1 - recovery
        hazard = spread / loss
        # The hazard rate at which a coupon of the spread is fair. The par spread is nearly proportional to it.
        for attempt in range(200):
            protection, annuity = self._legs(hazard)
            correction = np.divide(spread * annuity, loss * protection, out=np.ones_like(hazard), where=hazard > 0)
            if np.all(np.abs(correction - 1) < 1e-13):
                return Price(loss * protection - coupon * annuity, coupon * self.days_accrued / 360, self.days_accrued)
            # Whole steps settle all but distressed names, where they can overshoot.
            hazard = hazard * np.clip(correction, 0.25, 4) ** (1 if attempt < 8 else 0.5)
        raise Unpriceable("No hazard rate gives this spread at this recovery.")


def _integrals(x: Floats) -> tuple[Floats, Floats]:
    """Return the integrals of exp(-xu) and of u exp(-xu), for u from 0 to 1. Near zero, their series are used."""
    is_small = np.abs(x) < 1e-3
    safe = np.where(is_small, 1, x)
    mean = -np.expm1(-safe) / safe
    moment = (mean - np.exp(-safe)) / safe
    return (
        np.where(is_small, 1 - x / 2 + x**2 / 6 - x**3 / 24, mean),
        np.where(is_small, 1 / 2 - x / 3 + x**2 / 8 - x**3 / 30, moment),
    )
