"""Each measure and component against a sum that is done here, by hand or in plain loops."""

import math
import random
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest
import QuantLib as ql
from django.core.management import CommandError, call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.margin.rules import engine, measures, simulation
from clearing.margin.rules.measures import Holder, Load
from clearing.margin.rules.parameters import CreditProfile, Method, Parameters, Reference, Stress
from clearing.market.rules.history import History
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.market import Market
from tests import oracle
from tests.clearing.helpers.valuation import HOUSE, NDF, SOURCE, TODAY, protection
from tests.house import table

CLIENT = Holder("ALP", is_client=True)
FIVE_YEARS = date(2031, 12, 20)
MARKET = Market(TODAY, SOURCE)


def filtered_by_loop(moves):
    variance = sum(move**2 for move in moves) / len(moves)
    volatilities = []
    for move in moves:
        variance = 0.992 * variance + 0.008 * move**2
        volatilities.append(math.sqrt(variance))
    return [move * (volatilities[-1] / then + 1) / 2 for move, then in zip(moves, volatilities, strict=True)]


def five_day_moves(kind, name, tenor, change):
    history = SOURCE(kind, name)
    levels = dict(zip(history.days.tolist(), history.values[:, history.tenors.index(tenor)].tolist(), strict=True))
    days = [oracle.TARGET.advance(oracle.day(TODAY), -1, ql.Days)]
    while len(days) < 2505:
        days.append(oracle.TARGET.advance(days[-1], -1, ql.Days))
    path = [levels[day.to_date().toordinal()] for day in reversed(days)]
    return [change(old, new) for old, new in zip(path, path[5:], strict=False)]


def components(margins, holdings, holder=HOUSE, others=None):
    exposure = margins.exposure(holdings)
    return {
        name: float(amount)
        for name, amount in margins.margin(exposure, holder, exposure.value, others or Load()).components.items()
    }


def credit(**parameters):
    return engine.CdsEngine(MARKET, Parameters(**parameters), "EUR")


def test_curve_scenarios_are_2500_overlapping_moves_scaled_halfway_to_todays_volatility():
    moves = five_day_moves("curve", "GBP-SONIA", "10Y", lambda old, new: new - old)
    ours = simulation.PastMoves(MARKET, Method()).both_ways().moves("curve", "GBP-SONIA", ("10Y",))[0]
    assert list(ours) == pytest.approx(filtered_by_loop(moves) + moves, abs=1e-10)


@pytest.mark.parametrize("position", [10**7, -(10**7)])
def test_an_ndfs_margin_is_the_mean_of_its_six_worst_losses_and_a_clients_is_more_by_root_seven_fifths(position):
    def source(kind, name):
        return oracle.level(date(2026, 12, 18), ["1Y"], [0], 4000) if kind == "curve" else SOURCE(kind, name)

    forward = oracle.Curves(TODAY, SOURCE).latest("fx", "USD/INR")["1Y"]
    moves = five_day_moves("fx", "USD/INR", "", lambda old, new: math.log(new / old))
    filtered, raw = (
        sorted((position * 80 / forward * (math.exp(-move) - 1) for move in each), reverse=True)
        for each in (filtered_by_loop(moves), moves)
    )
    expected = max(sum(filtered[:6]) / 6, raw[12])
    margins = engine.SwapAndNdfEngine(Market(TODAY, source), Parameters(), "USD")
    held = [oracle.holding(NDF | {"position": position})]
    assert components(margins, held)["initial_margin"] == pytest.approx(expected, abs=0.01)
    assert components(margins, held, CLIENT)["initial_margin"] == pytest.approx(expected * math.sqrt(7 / 5), abs=0.01)


def test_in_calm_times_the_unfiltered_quantile_is_the_floor():
    losses = np.arange(1.0, 2501)
    # 99.5% of 2,500 is 2,487.5, so the 2,488th loss is the least that covers as many.
    assert measures.simulated(-np.concatenate([losses / 2, losses]), Method()) == (pytest.approx(2497.5 / 2), 2488)


def test_expected_shortfall_at_99_7_takes_seven_losses_and_half_of_the_eighth():
    expected = (sum(range(2494, 2501)) + 2493 / 2) / 7.5
    assert measures.expected_shortfall(-np.arange(1.0, 2501), measures.tail_size(2500, 99.7)) == pytest.approx(expected)


def test_the_tenor_basis_add_on_is_the_same_measure_on_the_spread_alone_and_an_ois_has_none():
    (irs,), (ois,) = (oracle.random_swaps(5, 1, TODAY, indices=(name,)) for name in ("EUR-EURIBOR", "EUR-ESTR"))
    margins = engine.SwapAndNdfEngine(MARKET, Parameters(), "EUR")
    moves = [five_day_moves("curve", name, "10Y", lambda old, new: new - old) for name in ("EUR-EURIBOR", "EUR-ESTR")]
    # The made-up basis is the same at every tenor, so the worst scenarios are its largest moves.
    curves = oracle.Curves(TODAY, SOURCE)
    basis = [ours - theirs for ours, theirs in zip(*moves, strict=True)]
    swap = curves.swap(irs)
    sign = math.copysign(1, irs["position"])
    before = swap.NPV()

    def loss(move):
        curves.shift("EUR-EURIBOR", [move] * 13)
        return before - swap.NPV()

    filtered, raw = (sorted(each, key=lambda move: sign * move) for each in (filtered_by_loop(basis), basis))
    expected = max(sum(map(loss, filtered[:6])) / 6, loss(raw[12]))
    assert components(margins, [oracle.holding(irs)])["tenor_basis"] == pytest.approx(expected, rel=0.01)
    assert components(margins, [oracle.holding(ois)])["tenor_basis"] == 0


def test_gaps_are_bridged_and_a_step_from_real_to_synthetic_figures_is_no_move():
    first = date(2026, 1, 5)
    rows = [(0, {"1Y": 1, "3Y": 1}), (7, {"1Y": 2, "2Y": 9, "3Y": 4}), (28, {"1Y": 5})]
    history = History.from_rows(
        [(first + timedelta(days), points, False) for days, points in rows] + [(date(2026, 2, 3), {"1Y": 0}, True)]
    )
    starts, ends = (first.toordinal() + np.array(days) for days in ([0, 0, 7, -1, 28], [7, 9, 20, 7, 29]))
    moves = history.moves(starts, ends, ("1Y", "2Y", "5Y"), is_relative=False)
    assert moves[:2].tolist() == [[1, 2, 3]] * 2
    assert np.isnan(moves[2:]).all()


def test_too_short_a_history_is_a_failure():
    def source(kind, name):
        return oracle.level(date(2026, 12, 18), ["5Y"], [100], 100) if kind == "spread" else SOURCE(kind, name)

    with pytest.raises(
        Unpriceable, match=r"Korvath Stahl AG spread has history for 6\d scenarios, and margin needs 250"
    ):
        engine.CdsEngine(Market(TODAY, source), Parameters(), "EUR").exposure([protection(FIVE_YEARS)])


INDEX = {
    "main": Reference(weights={"korvath stahl ag": 0.25, "own bank": 0.125, "other": 0.625}),
    "own bank": Reference(member="ALP"),
    "other": Reference(recovery_pct=70),
}


def test_short_charge_and_self_referencing_look_through_indices_and_net_what_is_bought():
    held = [protection(FIVE_YEARS, -80 * 10**6, reference="Main"), protection(date(2029, 6, 20), -5 * 10**6)]
    held.append(protection(FIVE_YEARS, 4 * 10**6, reference="Own Bank", seniority="subordinated"))
    found = components(credit(references=INDEX), [*held, protection(FIVE_YEARS, -(10**6))])
    # Korvath: (20 + 5 + 1) x 0.6. The other name: 50 x 0.3. Its own: 10 x 0.6 - 4 x 0.8.
    assert found["short_charge"] == 15_600_000
    assert found["self_referencing"] == 2_800_000
    assert components(credit(references=INDEX), held, Holder("BRV", False))["self_referencing"] == 0
    assert components(credit(), [protection(FIVE_YEARS, 10**7)])["short_charge"] == 0


def test_a_buyer_alone_lodges_five_business_days_of_coupon():
    # From Monday 21 December, with Christmas Day shut, the fifth is the 29th.
    held = [
        protection(FIVE_YEARS, 46 * 10**6),
        protection(FIVE_YEARS, -(10**7)),
        protection(date(2029, 6, 20), -(10**7)),
    ]
    assert components(credit(), held)["accrued_fixed_amount"] == 36 * 10**6 * 0.05 * 8 / 360


def test_the_floor_is_a_share_of_each_products_net_notional():
    hedged = [protection(FIVE_YEARS, 10**8), protection(date(2032, 3, 20), -(10**8))]
    assert (
        components(credit(), hedged)["initial_margin"]
        == components(credit(), hedged, CLIENT)["initial_margin"]
        == 500_000
    )


def test_liquidity_is_half_the_bid_ask_spread_and_doubles_at_four_times_the_threshold():
    curves = oracle.Curves(TODAY, SOURCE)
    spread = curves.latest("spread", "Korvath Stahl AG")["5Y"] / 10_000
    cs01 = curves.cds(FIVE_YEARS, 0.05, spread + 0.0001, 0.4) - curves.cds(FIVE_YEARS, 0.05, spread, 0.4)
    small, large = (components(credit(), [protection(FIVE_YEARS, size)]) for size in (10**7, -4 * 10**8))
    assert small["liquidity_concentration"] == pytest.approx(10**7 * cs01 * 4, rel=1e-3)
    assert large["liquidity_concentration"] == pytest.approx(4 * 10**8 * cs01 * 8, rel=1e-3)


def test_credit_event_margin_falls_on_sellers_at_the_estimated_recovery():
    margins = credit(references=INDEX | {"korvath stahl ag": Reference(event_recovery_pct=30)})
    held = [protection(FIVE_YEARS, -8 * 10**6, reference="Main"), protection(FIVE_YEARS, -(10**6))]
    assert components(margins, [*held, protection(date(2029, 6, 20), 10**7)])["credit_event"] == 3 * 10**6 * 0.7


def test_a_single_names_seller_is_never_called_for_more_than_the_notional():
    margins = credit(references={"korvath stahl ag": Reference(event_recovery_pct=2)})
    held = [protection(FIVE_YEARS, -(10**7), rate_pct=Decimal(1))]
    found = components(margins, held, CLIENT)
    paid = -margins.exposure(held).value
    assert paid > 500_000
    assert found["initial_margin"] + found["credit_event"] + paid == pytest.approx(10**7, abs=0.02)


def test_uncovered_risk_brings_additional_margin_and_credit_quality_falls_on_the_house_alone():
    held = [oracle.holding(NDF | {"position": -(10**9)})]
    stresses = (Stress("Mild", dollar_pct=1), Stress("Run", dollar_pct=25))
    curves = oracle.Curves(TODAY, SOURCE)
    loss = (
        10**9
        * 80
        / curves.latest("fx", "USD/INR")["1Y"]
        * 0.2
        * curves.handle("USD-SOFR").discount(ql.Date(23, 12, 2027))
    )

    def found(standing, holder=HOUSE):
        parameters = Parameters(stresses=stresses, standings={"ALP": standing})
        return components(
            engine.SwapAndNdfEngine(MARKET, parameters, "USD"), held, holder, Load(margin=5e6, uncovered=1e6)
        )

    sound = found(CreditProfile())
    assert sound["additional"] == pytest.approx(loss - sound["initial_margin"] - 45e6, abs=0.05)
    assert found(CreditProfile(additional_threshold_pct=10))["additional"] == pytest.approx(
        sound["additional"] + 35e6, abs=0.05
    )
    assert sound["credit_quality"] == 0
    assert found(CreditProfile(credit_multiplier=1.3, stress_risk_pct=10))["credit_quality"] == pytest.approx(
        0.3 * (loss - 45e6 + 5e6)
    )
    assert found(CreditProfile(credit_multiplier=1.1, stress_risk_pct=100))["credit_quality"] == pytest.approx(46e6)
    assert found(CreditProfile(credit_multiplier=1.4), CLIENT)["credit_quality"] == 0


RATES = engine.SwapAndNdfEngine(
    MARKET, Parameters(Method(default_fund=10**6), (Stress("Up", 200, 300), Stress("Down", -200, -150))), "GBP"
)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.booleans())
def test_no_trade_moves_a_requirement_by_more_than_its_reach(seed, is_client):
    *held, new = map(oracle.holding, oracle.random_swaps(seed, random.Random(seed).randint(1, 4), TODAY))
    new = replace(new, upfront=seed % 2 * new.position / 10, upfront_date=date(2029, 1, 3))
    holder = Holder("ALP", is_client)
    before = RATES.exposure(held)
    old, after = (
        RATES.margin(each, holder, before.value, Load()).requirement
        for each in (before, before + RATES.exposure([new]))
    )
    assert abs(after - old) <= RATES.reach(new) + 0.05


def test_the_backtest_counts_the_losses_that_margin_did_not_cover(tmp_path, capsys):
    """The curve swings by two basis points a day and later by one, until it once rises by a whole point."""
    days = [day.to_date() for day in oracle.TARGET.businessDayList(ql.Date(2, 1, 2010), ql.Date(31, 12, 2019))][:2520]
    rates = [3 + n % 2 * (2 if n < 1000 else 1) / 100 + (n == 2519) for n in range(2520)]
    rows = [
        {"date": day, "kind": "curve", "name": "EUR-ESTR", "tenor": "10Y", "value": f"{rate:.2f}"}
        for day, rate in zip(days, rates, strict=True)
    ]
    (tmp_path / "history.csv").write_bytes(table(rows))
    with pytest.raises(CommandError, match=r"less than 99\.5%"):
        call_command(
            "backtest", tmp_path / "history.csv", "--chart", tmp_path / "chart.svg", "--csv", tmp_path / "days.csv"
        )
    assert "receiver 90.00% covered: 1 of 10 losses" in capsys.readouterr().out
    last = (tmp_path / "days.csv").read_text().splitlines()[-2].split(",")
    # A point on a ten-year annuity at 4%, of about 8.2, and a fiftieth of that for the margin.
    assert last[1] == "receiver"
    assert float(last[2]) == pytest.approx(172_000, rel=0.03)
    assert float(last[3]) == pytest.approx(8.3e6, rel=0.03)
    assert "Initial margin" in (tmp_path / "chart.svg").read_text()


@pytest.mark.thorough
def test_margin_covers_the_treasury_history_through_2022(public, capsys):
    call_command(
        "backtest", public / "market" / "yield-curve-rates-1990-2024.csv", "--since", "2022-07-01", "--every", "15"
    )
    assert capsys.readouterr().out.count("100.00% covered: 0 of 41") == 3
