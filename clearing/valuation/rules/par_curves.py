"""Fitting a curve to par swap rates, for any number of scenarios at once.

Each quote is for a swap that starts today and pays fixed once a year. An overnight curve discounts its own
swaps. A term index's swaps are discounted at the overnight curve, and up to its own tenor they are deposits.
"""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from clearing.market.rules import market_data
from clearing.market.rules.history import Floats
from clearing.products.rules import indices, rolls, schedules
from clearing.valuation.rules.curves import Curve, Unpriceable
from clearing.valuation.rules.flows import Flows, Row
from portal import calendars


def tenor_end(day: date, tenor: str) -> date:
    """Return the date that is one tenor after the day, with no adjustment for holidays."""
    if tenor[-1] in "DW":
        return day + timedelta(days=int(tenor[:-1]) * (7 if tenor[-1] == "W" else 1))
    return rolls.roll(day, rolls.months_in(tenor), str(day.day))


def _edges(today: date, tenor: str, months: int, centre: str) -> list[date]:
    """Return a swap's start and its period ends, which are rolled back from the last."""
    ends = [tenor_end(today, tenor)]
    if tenor[-1] != "W":
        ends = [rolls.roll(today, span, str(today.day)) for span in range(rolls.months_in(tenor), 0, -months)]
    return [today, *(calendars.adjust(day, "MODFOLLOWING", (centre,)) for day in reversed(ends))]


@calendars.cached(maxsize=2000)
def _par_swap(today: date, name: str, tenor: str) -> Flows:
    """Return the flows of the swap that a quote is for, as the payer of fixed has them."""
    index = indices.named(name, "")
    fixed = _edges(today, tenor, 12, index.calendar)
    floating = [today, fixed[-1]]
    if not index.is_overnight:
        floating = _edges(today, tenor, rolls.months_in(index.tenor), index.calendar)
    day_count = index.fixed_day_count if len(floating) > 2 else index.day_count
    rows: list[Row] = [
        (0, 0, (end - today).days, 0, -float(schedules.year_fraction(day_count, start, end, fixed[-1])) / 100)
        for start, end in pairwise(fixed)
    ]
    for start, end in pairwise((day - today).days for day in floating):
        rows += [(start, end, end, 1, 0), (0, 0, end, -1, 0)]
    return Flows.from_rows(rows)


def fit(today: date, name: str, tenors: tuple[str, ...], rates_pct: Floats, discount: Curve | None) -> Curve:
    """Return the curve on which each tenor's swap is worth nothing at its par rate.

    The rates have a row a tenor, and may have a column a scenario. A discount curve then has the same columns.
    """
    assert list(tenors) == sorted(tenors, key=market_data.days_in)
    swaps = [_par_swap(today, name, tenor) for tenor in tenors]
    times = np.array([0, *(swap.days[2].max() / 365 for swap in swaps)])
    repeats = np.flatnonzero(np.diff(times) <= 0)
    if repeats.size:
        raise Unpriceable(f"The {name} curve's {tenors[repeats[0]]} point ends no later than the one before it.")
    rates = rates_pct.reshape(len(tenors), -1)
    curve = Curve(today, times, np.zeros((len(times), rates.shape[1])))
    logs = curve.log_discounts
    for node, (swap, rate) in enumerate(zip(swaps, rates, strict=True), start=1):
        starts, ends, payments = swap.days / 365
        weights = curve.weights(starts) - curve.weights(ends) + (0 if discount else curve.weights(payments))
        settled = weights[:, :node] @ logs[:node] + (discount.weights(payments) @ discount.scenarios if discount else 0)
        amounts = (swap.amounts[0][:, None] + swap.amounts[1][:, None] * rate) * np.exp(settled)
        guess = logs[node - 1] - rate / 100 * (times[node] - times[node - 1])
        solved = _solve(amounts, weights[:, node], guess)
        if solved is None:
            raise Unpriceable(f"No curve fits the {name} {tenors[node - 1]} point. Check it against its neighbours.")
        logs[node] = solved
    return Curve(today, times, logs.reshape(len(times), *rates_pct.shape[1:]))


def _solve(amounts: Floats, weights: Floats, guess: Floats) -> Floats | None:
    """Return the x at which the sum of amount times exp(weight x) is zero, or None if Newton's method finds none."""
    moving = weights != 0
    fixed = amounts[~moving].sum(axis=0)
    amounts = amounts[moving]
    weights = weights[moving]
    for _ in range(30):
        terms = amounts * np.exp(np.outer(weights, guess))
        step = (fixed + terms.sum(axis=0)) / (weights @ terms)
        guess = guess - np.clip(step, -1, 1)
        # The error that is left is about the square of the last step.
        if np.abs(step).max() < 1e-8:
            return guess
    return None
