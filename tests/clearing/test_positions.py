"""Positions, and the NPV that the book gives from the latest margin run."""

from datetime import date
from decimal import Decimal
from importlib import import_module

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.margin.models import Run
from clearing.margin.rules.parameters import Parameters
from clearing.margin.selectors.context import Context
from clearing.margin.services import unit_values
from clearing.trades.models import Discount, NetPosition, UnitValue
from clearing.trades.rules import grids
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.units import UnitPricer
from tests import oracle
from tests.clearing.helpers.allocation import C1, S1, bunched, notice, send
from tests.clearing.helpers.positions import held, margin_value, npv, text
from tests.clearing.helpers.valuation import SOURCE, TODAY
from tests.clearing.helpers.warehouse import compress
from tests.house import CDS, NDF, SWAP, Api, breaches, browser, clear, live, rows_in, run_morning, tamper

pytestmark = pytest.mark.steps()

RATES = "ALP-RATES-H"
AS_QUANTLIB_HAS_IT = {
    "spread_bp": 0,
    "index": "USD-SOFR",
    "fixed_frequency": "1Y",
    "fixing_lag": 0,
    "effective_date": date(2027, 3, 17),
    "maturity_date": date(2032, 3, 17),
}
PAID_AND_RECEIVED = (SWAP, SWAP | {"direction": "receive", "notional": "4000000", "rate_pct": "3.5"})


def quantlib_npv_and_ladder(curves, swaps, names):
    """Return the swaps' value, and its gain when each quote of these curves rises alone by a basis point."""
    value = sum(each.NPV() for each in swaps)
    ladder = {}
    for name in names:
        tenors = list(curves.latest("curve", name))
        for bumped in tenors:
            curves.shift(name, [0.01 if tenor == bumped else 0 for tenor in tenors])
            ladder[name, bumped] = sum(each.NPV() for each in swaps) - value
        curves.shift(name, [0] * len(tenors))
    return value, ladder


def quantlib_position(day):
    curves = oracle.Curves(day, SOURCE)
    sizes = ({"position": 10**7, "rate": 3.25}, {"position": -4 * 10**6, "rate": 3.5})
    swaps = [curves.swap(AS_QUANTLIB_HAS_IT | each | {"is_telescopic": True}) for each in sizes]
    return quantlib_npv_and_ladder(curves, swaps, ["USD-SOFR"])


@pytest.mark.thorough
def test_units_of_seasoned_swaps_give_quantlibs_value_and_its_gain_on_each_quote():
    rows = list(oracle.random_swaps(5, 8, TODAY, indices=("GBP-SONIA", oracle.EURIBOR)))
    holdings = [oracle.holding(row) for row in rows]
    units = UnitPricer(Market(TODAY, SOURCE), Parameters().recoveries).units([each.terms for each in holdings])
    curves = oracle.Curves(TODAY, SOURCE)
    for row, each in zip(rows, holdings, strict=True):
        unit = units[each.terms.compression_id]
        names = ["EUR-ESTR", oracle.EURIBOR] if row["index"] == oracle.EURIBOR else [row["index"]]
        value, ladder = quantlib_npv_and_ladder(curves, [curves.swap(row | {"is_telescopic": True})], names)
        quotes = [(name, tenor) for name, tenors in unit.quotes for tenor in tenors]
        ours = dict(zip(quotes, each.position * unit.ladder[0] + each.cost * unit.ladder[1], strict=True))
        within = 1e-8 * abs(each.position)
        assert each.position * unit.per_notional + each.cost * unit.per_cost == pytest.approx(value, abs=within)
        assert ours == pytest.approx(ladder, abs=within)


def test_a_position_on_new_terms_has_quantlibs_npv_and_dv01_as_soon_as_it_clears(funded):
    clear(*PAID_AND_RECEIVED)
    (position,) = Api("alp.view").list("positions/", account=RATES)
    value, ladder = quantlib_position(TODAY)
    assert position["contracts"] == 2
    assert position["net_notional"] == "6000000.00"
    assert position["gross_notional"] == "14000000.00"
    assert position["currency"] == "USD"
    assert float(position["npv"]) == pytest.approx(value, abs=0.01)
    assert float(position["dv01"]) == pytest.approx(sum(ladder.values()), abs=0.01)
    assert position["cs01"] is None
    assert npv(live(RATES)) == pytest.approx(value, abs=0.02)


def test_each_run_replaces_the_values_and_keeps_none_for_terms_that_have_gone(funded):
    clear(*PAID_AND_RECEIVED, NDF | {"fixing_date": "2026-12-22", "maturity_date": "2026-12-23"})
    run_morning("2026-12-23")
    value, _ = quantlib_position(date(2026, 12, 23))
    assert npv(held(RATES)) == pytest.approx(value, abs=0.01)
    assert held(RATES)[0]["valued_on"] == "2026-12-23"
    assert held("ALP-FX-H") == []
    assert UnitValue.objects.count() == 1
    assert Api("alp.view").list("contracts/", status="ended")[0]["npv"] is None


@pytest.mark.thorough
def test_the_page_totals_in_the_services_currency_what_margin_says_the_account_is_worth(funded):
    euribor = SWAP | {"product": "IRS", "index": "EUR-EURIBOR", "currency": "EUR", "upfront": "70000"}
    clear(SWAP, euribor)
    context = browser("alp.view").get("/positions/", {"account": RATES}).context
    assert context["summary"].currency == "GBP"
    assert float(context["summary"].npv) == pytest.approx(margin_value(RATES), abs=0.02)
    assert context["dv01_grid"].total.total.amount == pytest.approx(float(context["summary"].dv01), abs=0.02)
    assert {row.name for row in context["dv01_grid"].rows} == {"USD-SOFR", "EUR-EURIBOR", "EUR-ESTR"}


def test_an_ndf_in_either_currency_is_valued_in_dollars(funded):
    clear(NDF, NDF | {"currency": "INR", "notional": "300000000", "forward_rate": "87"})
    assert {(each["currency"], each["npv_currency"]) for each in held("ALP-FX-H")} == {("USD", "USD"), ("INR", "USD")}
    assert npv(held("ALP-FX-H")) == pytest.approx(margin_value("ALP-FX-H"), abs=0.02)
    assert npv(live("ALP-FX-H")) == pytest.approx(margin_value("ALP-FX-H"), abs=0.02)


def test_an_upfront_counts_until_it_is_paid_and_compression_moves_no_value(funded):
    clear(CDS | {"upfront": "25000"}, CDS | {"upfront": "-9000", "direction": "sell", "notional": "3000000"})
    worth = margin_value("ALP-CDS-H")
    assert npv(live("ALP-CDS-H")) == pytest.approx(worth, abs=0.02)
    assert npv(held("ALP-CDS-H")) == pytest.approx(worth, abs=0.01)
    run_morning("2026-12-28", "10:00")
    compress()
    assert held("ALP-CDS-H")[0]["contracts"] == 1
    assert held("ALP-CDS-H")[0]["gross_notional"] == "7000000.00"
    assert npv(held("ALP-CDS-H")) == pytest.approx(margin_value("ALP-CDS-H"), abs=0.01)
    assert not Discount.objects.exists()


def test_cs01_is_quantlibs_gain_when_the_spread_widens(funded):
    clear(CDS | {"maturity_date": "2027-06-20"})
    curves = oracle.Curves(TODAY, SOURCE)
    spread = curves.latest("spread", CDS["reference"])["1Y"] / 10_000
    before, after = (10**7 * curves.cds(date(2027, 6, 20), 0.01, each, 0.4) for each in (spread, spread + 0.0001))
    assert float(held("ALP-CDS-H")[0]["cs01"]) == pytest.approx(after - before, abs=0.05)


@pytest.mark.thorough
def test_on_the_eve_of_a_coupon_only_the_cds_traded_before_it_counts_that_coupon(funded):
    clear(CDS)
    run_morning("2028-06-19", "10:00")
    clear(CDS)
    old, new = (float(each["npv"]) for each in live("ALP-CDS-H"))
    assert new - old == pytest.approx(10**7 * 0.01 * 92 / 360, rel=1e-3)
    assert old + new == pytest.approx(margin_value("ALP-CDS-H"), abs=0.02)
    assert npv(held("ALP-CDS-H")) == pytest.approx(old + new, abs=0.02)


def test_an_allocation_takes_its_share_of_the_position_and_the_npv(funded):
    contract_id = bunched()
    whole = npv(held(S1))
    send(notice(contract_id, (C1, "45%")))
    assert held(C1)[0]["net_notional"] == "45000000.00"
    assert npv(held(C1)) == pytest.approx(0.45 * whole, abs=0.01)
    assert npv(held(S1)) == pytest.approx(0.55 * whole, abs=0.01)
    assert breaches() == {}


def test_terms_that_cannot_be_valued_have_no_npv_and_say_why(funded):
    clear(SWAP)
    latest = Run.objects.latest("pk")
    no_market = Run(day=latest.day, at=latest.at, market_mark=0, parameters=latest.parameters, is_sandbox=False)
    unit_values.replace_all(Context(no_market))
    (position,) = held(RATES)
    assert position["npv"] is None
    assert position["dv01"] is None
    assert position["failure"] == "The USD-SOFR curve for 2026-12-18 is missing."
    assert live(RATES)[0]["npv"] is None
    assert position["failure"] in text("alp.view", "/positions/")
    assert "Not valued" in text("alp.view", "/contracts/")


def test_a_value_names_the_estimate_that_it_rests_on(funded):
    clear(SWAP, SWAP | {"effective_date": "2026-06-17"})
    run_morning("2026-12-22")
    by_start = {each["effective_date"]: each["estimates"] for each in held(RATES)}
    assert by_start == {"2027-03-17": [], "2026-06-17": ["The USD-SOFR fixing for 2026-12-21 is estimated."]}


def test_an_upgraded_house_gets_its_positions_and_then_their_values(funded):
    clear(*PAID_AND_RECEIVED, NDF | {"currency": "INR", "notional": "300000000"})
    before = Api("operations").list("positions/")
    tamper("DELETE FROM trades_netposition; DELETE FROM trades_unitvalue")
    connection.cursor().execute(import_module("clearing.trades.migrations.0007_existing_positions").FILL)
    assert held(RATES)[0]["npv"] is None
    assert "Not yet valued" in text("alp.view", "/positions/")
    unit_values.fill_if_empty()
    assert Api("operations").list("positions/") == before


def test_verify_names_a_position_that_is_not_its_contracts(funded):
    clear(SWAP)
    NetPosition.objects.filter(account__code=RATES).update(net=5)
    (breach,) = breaches()["tallies"]
    assert f"the position of {RATES}" in breach


def test_a_member_sees_and_exports_only_its_own_positions_which_open_into_their_contracts(funded):
    clear(*PAID_AND_RECEIVED)
    assert Api("alp.view").list("positions/", account="BRV-RATES-H") == []
    (row,) = rows_in(browser("brv.input").get("/positions/?export=csv"))
    assert row["net_notional"] == "-6000000.00"
    assert Decimal(row["npv"]) == -Decimal(held(RATES)[0]["npv"])
    (position,) = browser("alp.view").get("/positions/").context["pager"].rows
    assert browser("alp.view").get(position.get_absolute_url()).context["pager"].count == 2


@pytest.mark.first_case_is_quick
@pytest.mark.parametrize("address", ["/positions/", "/contracts/"])
def test_more_positions_take_no_more_queries(funded, address):
    def queries():
        client = browser("alp.view")
        with CaptureQueriesContext(connection) as made:
            client.get(address)
        return len(made)

    clear(SWAP)
    few = queries()
    clear(SWAP | {"account": "ALP-RATES-C1", "maturity_date": "2030-03-17"}, NDF)
    assert queries() == few


def test_staff_can_order_the_whole_house_by_risk_with_those_that_have_none_last(funded):
    clear(SWAP, NDF)
    rows = browser("risk").get("/positions/?sort=-dv01").context["pager"].rows
    assert [each.account.code for each in rows[:2]] == [RATES, "BRV-RATES-H"]


def test_a_grid_sums_each_quote_orders_its_tenors_and_shades_by_size():
    buckets = [("A", "10Y", 30_000), ("A", "6M", -21_000), ("a", "10Y", 10_000), ("B", "10Y", 400), ("B", "50Y", 0.1)]
    grid = grids.lay_out(grids.Bucket(*each) for each in buckets)
    assert grid.tenors == ["6M", "10Y"]
    assert grid.scale == "thousands"
    assert [(cell.shown, cell.shade) for cell in grid.rows[0].cells] == [(-21, 3), (40, 4)]
    assert grid.rows[1].cells == [None, grids.Cell(400, 0)]
    assert grid.total.total.shown == 19
