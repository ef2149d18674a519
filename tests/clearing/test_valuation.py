"""Values against QuantLib's own instruments and engines, and against sums done by hand."""

import math
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
import QuantLib as ql

from clearing.demo.rules import synthetic
from clearing.margin.rules import engine
from clearing.margin.rules.measures import Load
from clearing.valuation.rules import sensitivities
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.pricer import Pricer
from tests import oracle
from tests.clearing.helpers.valuation import CDS, HOUSE, NDF, PARAMETERS, SOURCE, TODAY, protection


def pricer(today=TODAY, source=SOURCE):
    return Pricer(Market(today, source), PARAMETERS.recoveries)


def value(priced, *holdings):
    return sum(each[0] for each in priced.values(holdings).values())


def quoted_spread(curves, maturity, moves=0):
    quotes = curves.latest("spread", CDS["reference"])
    ends = [(curves.today + ql.Period(tenor)).serialNumber() for tenor in quotes]
    return (
        float(np.interp(oracle.day(maturity).serialNumber(), ends, np.array([*quotes.values()]) * np.exp(moves))) / 1e4
    )


@pytest.mark.thorough
@pytest.mark.parametrize("today", [TODAY, date(2027, 3, 31), date(2027, 7, 6)])
def test_seasoned_swaps_agree_with_quantlib_to_1e_8_of_notional(today):
    curves = oracle.Curves(today, SOURCE)
    ours = pricer(today)
    for row in oracle.random_swaps(today.toordinal(), 60, today, lookbacks=(0, 0, 0, 2, 5)):
        assert value(ours, oracle.holding(row)) == pytest.approx(
            curves.swap(row).NPV(), abs=1e-8 * abs(row["position"])
        ), row


def test_netting_the_flows_changes_no_value():
    rows = list(oracle.random_swaps(1, 80, TODAY, indices=("EUR-ESTR", "EUR-EURIBOR")))
    curves = oracle.Curves(TODAY, SOURCE)
    assert value(pricer(), *map(oracle.holding, rows)) == pytest.approx(
        sum(curves.swap(row).NPV() for row in rows), abs=1
    )


@pytest.mark.thorough
def test_pooling_a_large_books_flows_moves_no_scenario_by_a_ten_millionth_of_the_worst():
    held = [oracle.holding(row) for row in oracle.random_swaps(6, 300, TODAY, indices=("EUR-ESTR", "EUR-EURIBOR"))]
    margins = engine.SwapAndNdfEngine(Market(TODAY, SOURCE), PARAMETERS, "EUR")
    singly = sum(margins.exposure([each]).pnl for each in held)
    assert 0 < np.abs(margins.exposure(held).pnl - singly).max() < np.abs(singly).max() / 10**7


def test_coupons_that_fall_due_are_quantlibs():
    curves = oracle.Curves(TODAY, SOURCE)
    ours = pricer()
    since = date(2026, 6, 30)
    paid = 0
    for row in oracle.random_swaps(2, 60, TODAY):
        swap = curves.swap(row)
        fixed, floating = (
            sum(flow.amount() for flow in swap.leg(leg) if since < flow.date().to_date() <= TODAY) for leg in (0, 1)
        )
        paid += bool(floating)
        assert ours.due(oracle.holding(row), since)[0] == pytest.approx(
            math.copysign(1, row["position"]) * (floating - fixed), abs=1e-4
        )
    assert paid > 20


def test_dv01_by_bucket_is_quantlibs_bump_of_each_quote():
    (row,) = oracle.random_swaps(3, 1, TODAY, indices=("EUR-EURIBOR",))
    found = sensitivities.by_bucket([oracle.holding(row)], Market(TODAY, SOURCE), PARAMETERS.recoveries)
    ours = {(each.name, each.tenor): float(each.amount) for each in found}
    curves = oracle.Curves(TODAY, SOURCE)
    swap = curves.swap(row)
    before = swap.NPV()
    for name in ("EUR-ESTR", "EUR-EURIBOR"):
        for tenor, bump in zip(synthetic.CURVE_TENORS, np.eye(len(synthetic.CURVE_TENORS)) / 100, strict=True):
            curves.shift(name, bump)
            assert ours.get((name, tenor), 0) == pytest.approx(swap.NPV() - before, abs=0.02)
        curves.shift(name, 0 * bump)
    assert len(ours) > 8


def test_swaps_scenario_pnl_is_quantlibs_full_revaluation_within_a_thousandth_of_margin():
    rows = list(oracle.random_swaps(4, 12, TODAY, indices=("EUR-ESTR", "EUR-EURIBOR"), lookbacks=(0, 0, 2)))
    margins = engine.SwapAndNdfEngine(Market(TODAY, SOURCE), PARAMETERS, "EUR")
    curves = oracle.Curves(TODAY, SOURCE)
    exposure = margins.exposure([oracle.holding(row) for row in rows])
    margin = float(margins.margin(exposure, HOUSE, 0, Load()).components["initial_margin"])
    swaps = [curves.swap(row) for row in rows]
    before = sum(swap.NPV() for swap in swaps)
    moves = {
        name: margins.scenarios.moves("curve", name, synthetic.CURVE_TENORS) for name in ("EUR-ESTR", "EUR-EURIBOR")
    }
    for scenario in [*margins.deciding(exposure), *range(0, 5000, 700)]:
        for name, table in moves.items():
            curves.shift(name, table[:, scenario])
        assert exposure.pnl[scenario] == pytest.approx(sum(swap.NPV() for swap in swaps) - before, abs=margin / 1000)


def test_cds_scenario_pnl_is_quantlibs_full_revaluation_within_a_thousandth_of_margin():
    sizes = {date(2027, 6, 20): 4e7, date(2031, 12, 20): -2.5e7, date(2036, 6, 20): 1e7}
    margins = engine.CdsEngine(Market(TODAY, SOURCE), PARAMETERS, "EUR")
    curves = oracle.Curves(TODAY, SOURCE)
    exposure = margins.exposure([protection(maturity, int(size)) for maturity, size in sizes.items()])
    moves = margins.scenarios.moves("spread", CDS["reference"], synthetic.CREDIT_TENORS)

    def worth(moved=0, recovery=0.4):
        return sum(
            size * curves.cds(end, 0.05, quoted_spread(curves, end, moved), recovery) for end, size in sizes.items()
        )

    before = worth()
    assert exposure.value == pytest.approx(before, abs=5)
    components = margins.margin(exposure, HOUSE, 0, Load()).components
    for scenario in [*margins.deciding(exposure), *range(0, 2500, 250)]:
        expected = worth(moves[:, scenario]) - before
        assert exposure.pnl[scenario] == pytest.approx(expected, abs=float(components["initial_margin"]) / 1000)
    assert float(components["recovery_risk"]) == pytest.approx(before - min(worth(0, 0.3), worth(0, 0.5)), abs=5)
    shifted = []
    for points in (0.25, -0.25):
        curves.shift("EUR-ESTR", [points] * len(synthetic.CURVE_TENORS))
        shifted.append(worth())
    assert float(components["interest_rate_risk"]) == pytest.approx(before - min(shifted), abs=5)


def test_a_price_stands_in_the_place_of_the_spread():
    def source(kind, name):
        is_it = (kind, name) == ("price", "Korvath Stahl AG 2031-12-20 500")
        return oracle.level(date(2026, 12, 18), [""], [92.5]) if is_it else SOURCE(kind, name)

    # 7.5 points, less a day's coupon from the 21st, paid on the 24th.
    discount = oracle.Curves(TODAY, SOURCE).handle("EUR-ESTR").discount(ql.Date(24, 12, 2026))
    assert value(pricer(source=source), protection(date(2031, 12, 20))) == pytest.approx(
        (0.075 - 0.05 / 360) * discount, abs=1e-10
    )


def test_a_cds_coupon_stays_in_its_value_until_the_day_that_it_is_paid():
    # The coupon of Monday 20 September 2027 runs from 21 June: 91 days. One of Tuesday 20 June 2028 has an eve.
    old = protection(date(2031, 12, 20))
    end = date(2031, 12, 20)
    assert pricer(date(2027, 9, 20)).due(old, date(2027, 9, 17))[0] == pytest.approx(-0.05 * 91 / 360)
    assert pricer(date(2027, 9, 21)).due(old, date(2027, 9, 20))[0] == 0
    source = partial(synthetic.stand_in, first=date(2028, 1, 1), last=date(2029, 1, 1))
    eve = pricer(date(2028, 6, 19), source)
    new = protection(end, traded=date(2028, 6, 19))
    assert value(eve, old) - value(eve, new) == pytest.approx(-0.05 * 92 / 360, rel=2e-4)
    assert [pricer(date(2028, 6, 20), source).due(each, date(2028, 6, 19))[0] for each in (old, new)] == pytest.approx(
        [-0.05 * 92 / 360, 0]
    )


def flat_dollar_market(today, fx):
    def source(kind, name):
        last = today - timedelta(days=1)
        if kind == "curve":
            return oracle.level(last, ["1Y"], [3.6])
        return oracle.level(last, *zip(*fx[name].items(), strict=True)) if name in fx else None

    return source


@pytest.mark.parametrize(("currency", "notional"), [("USD", 10**6), ("INR", -80 * 10**6)])
def test_an_ndf_is_worth_its_discounted_payoff_at_the_forward_whichever_currency_states_it(currency, notional):
    source = flat_dollar_market(TODAY, {"USD/INR": {"": 90, "1Y": 100}})
    held = oracle.holding(NDF | {"currency": currency, "position": notional})
    # A year of 365 days at 3.6% on a 360-day basis grows by 3.65%, and it pays two days later.
    assert value(pricer(source=source), held) == pytest.approx(10**6 * (1 - 80 / 100) / 1.0365 ** (367 / 365))


def test_an_ndf_fixes_on_a_cross_of_euro_rates_and_then_pays():
    fx = {"EUR/USD": {"": 1.25}, "EUR/INR": {"": 80}}
    held = oracle.holding(NDF)
    fixed, paying = (pricer(today, flat_dollar_market(today, fx)) for today in (date(2027, 12, 22), date(2027, 12, 23)))
    assert value(fixed, held) == pytest.approx(-250_000, rel=2e-4)
    assert value(paying, held) == 0
    assert paying.due(held, date(2027, 12, 22))[0] == pytest.approx(-250_000)


def test_a_stub_takes_its_agreed_rate_or_lies_between_two_fixings():
    row = {"product": "IRS", "currency": "EUR", "index": "EUR-EURIBOR", "position": 36 * 10**6, "rate": 0}
    row |= {"effective_date": date(2026, 8, 17), "maturity_date": date(2027, 12, 17)}

    def source(kind, name):
        return oracle.level(date(2026, 12, 18), ["3M", "6M"], [2, 2.92]) if kind == "fixing" else SOURCE(kind, name)

    def coupon(**stated):
        return pricer(source=source).due(oracle.holding(row | stated), date(2026, 12, 1))[0]

    # The stub has 122 days. Three months have 92, and six have 184.
    assert coupon() == pytest.approx(122 * 2920)
    assert coupon(initial_stub_rate="3M+6M") == pytest.approx(122 * 2300)
    assert coupon(initial_stub_rate="1.5%") == coupon(initial_rate_pct=Decimal("1.5")) == pytest.approx(122 * 1500)


@pytest.mark.parametrize(
    ("lacking", "message"),
    [
        ("curve", "The USD-SOFR curve for 2026-12-18 is missing. Its latest is of 2026-12-14."),
        ("fixing", "The USD-SOFR fixing for 2026-12-15 is missing."),
    ],
)
def test_what_is_missing_is_named_and_never_taken_for_zero(lacking, message):
    def source(kind, name):
        return SOURCE(kind, name).before(date(2026, 12, 15) if kind == lacking else TODAY)

    row = {"product": "OIS", "currency": "USD", "index": "USD-SOFR", "position": 1, "rate": 3}
    with pytest.raises(Unpriceable, match=message):
        value(
            pricer(source=source),
            oracle.holding(row | {"effective_date": date(2026, 9, 1), "maturity_date": date(2028, 9, 1)}),
        )


def test_part_of_a_curve_does_not_pass_for_the_whole():
    whole = oracle.level(date(2026, 12, 18), ["1M", "10Y"], [3, 4])
    whole.values[-1, 1] = np.nan
    (row,) = oracle.random_swaps(1, 1, TODAY, indices=("USD-SOFR",))
    for curve, message in (
        (whole, "lacks its 10Y point"),
        (oracle.level(date(2026, 12, 18), ["1M"], [3]), "does not reach halfway"),
    ):
        with pytest.raises(Unpriceable, match=message):
            value(
                pricer(source=lambda kind, name, curve=curve: curve if kind == "curve" else SOURCE(kind, name)),
                oracle.holding(row),
            )
