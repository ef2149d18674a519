import csv
import io
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
import xlrd
from django.core.management import CommandError, call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from clearing.valuation.files import isda_curve
from clearing.valuation.rules.credit import StandardCds
from tests.house import table
from tests.installations import Installation

DEPOSITS = {"1M": ("2027-01-25", 0.031), "6M": ("2027-06-23", 0.033), "1Y": ("2027-12-23", 0.034)}
SWAPS = {
    "2Y": ("2028-12-23", 0.035),
    "5Y": ("2031-12-23", 0.031),
    "10Y": ("2036-12-23", 0.039),
    "30Y": ("2056-12-23", 0.04),
}


def section(tag, conventions, points):
    listed = "".join(
        f"<curvepoint><tenor>{tenor}</tenor><maturitydate>{day}</maturitydate><parrate>{rate}</parrate></curvepoint>"
        for tenor, (day, rate) in points.items()
    )
    return f"<{tag}>{conventions}<spotdate>2026-12-23</spotdate>{listed}</{tag}>"


CURVE = (
    "<interestRateCurve><effectiveasof>2026-12-21</effectiveasof><currency>USD</currency>"
    "<baddayconvention>M</baddayconvention>"
    + section("deposits", "<daycountconvention>ACT/360</daycountconvention>", DEPOSITS)
    + section(
        "swaps",
        "<fixeddaycountconvention>30/360</fixeddaycountconvention><fixedpaymentfrequency>6M</fixedpaymentfrequency>",
        SWAPS,
    )
    + "</interestRateCurve>"
)
QUOTE = {
    "Trade Date": "20261221",
    "Maturity Date": "20311220",
    "Coupon": "100",
    "Quoted Spread": "100",
    "Recovery": "0.4",
}


def as_ql(day):
    return ql.Date(day.day, day.month, day.year)


def quantlibs_upfront(today, maturity, spread, coupon, recovery):
    """The same quote through QuantLib's own curve bootstrap and ISDA engine."""
    weekdays = ql.WeekendsOnly()
    act360 = ql.Actual360()
    act365 = ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = ql.Date(21, 12, 2026)
    index = ql.IborIndex("ISDA", ql.Period("3M"), 2, ql.USDCurrency(), weekdays, ql.ModifiedFollowing, False, act360)
    helpers = [
        ql.DepositRateHelper(rate, ql.Period(tenor), 2, weekdays, ql.ModifiedFollowing, False, act360)
        for tenor, (_, rate) in DEPOSITS.items()
    ]
    bond_basis = ql.Thirty360(ql.Thirty360.BondBasis)
    helpers += [
        ql.SwapRateHelper(rate, ql.Period(tenor), weekdays, ql.Semiannual, ql.ModifiedFollowing, bond_basis, index)
        for tenor, (_, rate) in SWAPS.items()
    ]
    built = ql.PiecewiseLogLinearDiscount(ql.Date(21, 12, 2026), helpers, act365)
    days = [as_ql(today), *(day for day in built.dates() if day > as_ql(today))]
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve(days, [built.discount(day) / built.discount(days[0]) for day in days], act365)
    )

    ql.Settings.instance().evaluationDate = as_ql(today)
    schedule = ql.Schedule(
        as_ql(today) + 1,
        as_ql(maturity),
        ql.Period("3M"),
        weekdays,
        ql.Following,
        ql.Unadjusted,
        ql.DateGeneration.CDS,
        False,
    )
    settles = weekdays.advance(as_ql(today), 3, ql.Days)

    def contract(running):
        arguments = (
            ql.Following,
            act360,
            True,
            True,
            as_ql(today),
            settles,
            ql.FaceValueClaim(),
            ql.Actual360(True),
            True,
            as_ql(today),
        )
        return ql.CreditDefaultSwap(ql.Protection.Buyer, 1.0, 0.0, running, schedule, *arguments)

    hazard = contract(spread).impliedHazardRate(0, curve, act365, recovery, 1e-13, ql.CreditDefaultSwap.ISDA)
    survival = ql.DefaultProbabilityTermStructureHandle(
        ql.FlatHazardRate(as_ql(today), ql.makeQuoteHandle(hazard), act365)
    )
    priced = contract(coupon)
    priced.setPricingEngine(ql.IsdaCdsEngine(survival, recovery, curve))
    return priced.fairUpfront()


@settings(max_examples=80)
@given(
    days_on=st.integers(0, 80),
    year=st.integers(2028, 2036),
    month=st.sampled_from([3, 6, 9, 12]),
    spread_bp=st.integers(1, 4000),
    coupon=st.sampled_from([0.0025, 0.01, 0.05]),
    recovery=st.sampled_from([0.0, 0.2, 0.4, 0.6]),
)
def test_prices_agree_with_quantlibs_isda_engine(days_on, year, month, spread_bp, coupon, recovery):
    today = date(2026, 12, 21) + timedelta(days=days_on)
    maturity = date(year, month, 20)
    today -= timedelta(days=max(today.weekday() - 4, 0))
    # QuantLib ends the last accrual on the eve of its payment, and the standard model on the maturity date.
    # Those are the same day for a Sunday maturity alone.
    tolerance = 1e-11 if maturity.weekday() == 6 else 5e-8
    inputs = (spread_bp / 10_000, coupon, recovery)
    ours = StandardCds(isda_curve.read(CURVE.encode()).curve, today, maturity).price(
        *(np.array([each]) for each in inputs)
    )
    assert ours.clean_upfront[0] == pytest.approx(quantlibs_upfront(today, maturity, *inputs), abs=tolerance)


def price(tmp_path, quotes, curve=CURVE, *flags):
    (tmp_path / "quotes.csv").write_bytes(table(quotes))
    (tmp_path / "curve.xml").write_text(curve)
    said = io.StringIO()
    try:
        printed = call_command(
            "price_cds",
            tmp_path / "quotes.csv",
            "--curve",
            tmp_path / "curve.xml",
            *flags,
            stdout=io.StringIO(),
            stderr=said,
        )
    except CommandError as error:
        return f"{said.getvalue()}{error}"
    return list(csv.DictReader(io.StringIO(printed)))


def test_a_quote_at_its_coupon_is_par_and_rows_keep_their_order(tmp_path):
    wide = QUOTE | {"Maturity Date": "20280620", "Quoted Spread": "400", "Clean Price": "1"}
    first, second, third = price(
        tmp_path, [QUOTE, wide, QUOTE | {"Quoted Spread": "0"}], CURVE, "--notional", "36000000"
    )
    # The coupon date moves from Sunday the 20th to today, so one day has accrued: 36m at 1%, over 360.
    assert [first[name] for name in ("clean_price", "days_accrued", "accrued", "upfront")] == [
        "100.0000000000",
        "1",
        "1000.00",
        "-1000.00",
    ]
    assert float(second["clean_price"]) < 100 < float(third["clean_price"])


def test_nothing_has_accrued_on_the_eve_of_a_coupon_date(tmp_path):
    assert price(tmp_path, [QUOTE | {"Trade Date": "20280619"}])[0]["days_accrued"] == "0"


@pytest.mark.parametrize(
    ("change", "curve", "cause"),
    [
        ({"Recovery": "40"}, CURVE, "Row 2: '40' is beyond the limit"),
        ({"Quoted Spread": "-5"}, CURVE, "cannot be negative"),
        ({"Maturity Date": "20261220"}, CURVE, "must be after the trade date"),
        ({"Currency": "EUR"}, CURVE, "the curve is for USD"),
        ({"Trade Date": "20261218"}, CURVE, "before the curve's effective date"),
        ({}, CURVE.replace("0.039", "0.9"), "No curve fits the 10Y point"),
        ({}, CURVE.replace("<parrate>0.035</parrate>", ""), "lacks its parrate"),
        ({}, "<other/>", "an ISDA curve"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, change, curve, cause):
    assert cause in price(tmp_path, [QUOTE | change], curve)


@pytest.mark.thorough
def test_the_command_matches_all_of_isdas_grid(public, tmp_path):
    grid, curve = (public / "isda-cds-grid" / name for name in ("USD_20090521.xls", "InterestRates_USD_20090520.xml"))
    printed = Installation(tmp_path / "none").run("price-cds", grid, "--curve", curve)
    ours = list(csv.DictReader(io.StringIO(printed.stdout)))
    sheet = xlrd.open_workbook(grid).sheet_by_index(0)
    for name, position, tolerance in (("clean_price", 7, 1e-6), ("accrued", 9, 0.005), ("upfront", 6, 10)):
        assert [float(row[name]) for row in ours] == pytest.approx(sheet.col_values(position)[1:], abs=tolerance, rel=0)
    assert not (tmp_path / "none").exists()
