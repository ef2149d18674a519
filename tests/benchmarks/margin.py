"""Margin for many distinct swaps, against revaluing each in QuantLib in each scenario."""

from datetime import date
from functools import partial

from clearing.demo.rules import synthetic
from clearing.margin.rules import engine
from clearing.margin.rules.measures import Holder, Load
from clearing.margin.rules.parameters import Parameters
from clearing.products.rules.schedules import fixed_periods, floating_periods
from clearing.valuation.rules.market import Market
from tests import oracle
from tests.benchmarks.bench import INDICES, TODAY, seconds

SWAPS = 10_000
SCENARIOS = 2500
SAMPLED_SWAPS = 500
SAMPLED_SCENARIOS = 20
SOURCE = partial(synthetic.stand_in, first=date(2015, 1, 1), last=TODAY)


def report():
    distinct = {}
    for row in oracle.random_swaps(1, 2 * SWAPS, TODAY):
        if len(distinct) < SWAPS:
            held = oracle.holding(row)
            distinct[held.terms.compression_id] = row, held
    rows, holdings = zip(*distinct.values(), strict=True)
    scheduling = seconds(lambda: [(fixed_periods(each.terms), floating_periods(each.terms)) for each in holdings])
    margins = engine.SwapAndNdfEngine(Market(TODAY, SOURCE), Parameters(), "GBP")
    ours = seconds(lambda: margins.margin(margins.exposure(holdings), Holder("ALP", False), 0, Load()))

    # QuantLib is given its fast form of OIS, and is not charged for building swaps or bootstrapping curves.
    curves = oracle.Curves(TODAY, SOURCE)
    spent = 0
    sample = [curves.swap(row | {"is_telescopic": True}) for row in rows[:SAMPLED_SWAPS]]
    for scenario in range(SAMPLED_SCENARIOS):
        for name in INDICES:
            curves.shift(name, margins.scenarios.moves("curve", name, synthetic.CURVE_TENORS)[:, scenario])
        for name in INDICES:
            curves.handle(name).discount(1.0)
        spent += seconds(lambda: [swap.NPV() for swap in sample])
    theirs = spent * SWAPS / SAMPLED_SWAPS * SCENARIOS / SAMPLED_SCENARIOS
    print(
        f"Margin for {len(holdings):,} distinct swaps over {SCENARIOS:,} scenarios: {ours:.1f} s. "
        f"QuantLib: {theirs:,.0f} s, scaled from {SAMPLED_SWAPS} swaps in {SAMPLED_SCENARIOS} scenarios. "
        f"{theirs / ours:,.0f} times faster (target: 200). Neither is charged for schedules. "
        f"If Novate alone is, for {scheduling:.1f} s: {theirs / (ours + scheduling):,.0f} times"
    )
