"""The morning runs before its fixings are out, and is made good when they come."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from clearing.margin.models import Method
from clearing.market.rules import publication
from clearing.products.rules import indices
from clearing.valuation.rules import estimates
from clearing.valuation.rules.curves import Unpriceable
from clearing.valuation.rules.market import Market
from clearing.valuation.rules.pricer import Pricer
from tests import oracle
from tests.clearing.helpers.figures import daily_cash, publish
from tests.house import (
    CDS,
    NDF,
    SWAP,
    Api,
    advance,
    breaches,
    browser,
    clear,
    feed,
    fund,
    live,
    margin,
    messages,
    moment,
    run_morning,
    set_clock,
    work,
)

# One period, from Monday 14 to Tuesday 22 December, which SONIA pays on its last day.
SHORT_SONIA = SWAP | {
    "index": "GBP-SONIA",
    "currency": "GBP",
    "notional": "1000000000",
    "rate_pct": "3",
    "effective_date": "2026-12-14",
    "maturity_date": "2026-12-22",
}
SONIA = {14: "3.71", 15: "3.72", 16: "3.73", 17: "3.74", 18: "3.75", 21: "4.25"}
CHRISTMAS_NDF = NDF | {
    "notional": "1000000",
    "pair": "USD/CNY",
    "forward_rate": "7.1",
    "fixing_date": "2026-12-25",
    "maturity_date": "2026-12-29",
}


def total(account, column):
    return sum(Decimal(row[column]) for row in daily_cash(account).values())


def cents(exact):
    return Decimal(round(Fraction(exact) * 100)) / 100


def sonia_coupon():
    growth = Fraction(1)
    for day, pct in SONIA.items():
        growth *= 1 + Fraction(pct) / 100 * (3 if day == 18 else 1) / 365
    return cents(10**9 * (growth - 1 - Fraction(3, 100) * 8 / 365))


@pytest.fixture
def paid_on_an_estimate(funded):
    publish("fixing", "GBP-SONIA", {day: pct for day, pct in SONIA.items() if day < 21})
    clear(SHORT_SONIA)
    run_morning("2026-12-22")


@pytest.mark.parametrize(
    ("name", "now", "newest"),
    [
        ("EUR-ESTR", "2026-12-22T07:59+01:00", "2026-12-18"),
        ("EUR-ESTR", "2026-12-22T08:00+01:00", "2026-12-21"),
        ("GBP-SONIA", "2026-12-22T09:59+01:00", "2026-12-18"),
        ("GBP-SONIA", "2026-12-22T10:00+01:00", "2026-12-21"),
        ("GBP-SONIA", "2026-12-28T12:00+01:00", "2026-12-23"),  # London is shut.
        ("USD-SOFR", "2024-11-29T13:59+01:00", "2024-11-26"),  # The day after Thanksgiving.
        ("USD-SOFR", "2024-11-29T14:00+01:00", "2024-11-27"),
        ("USD-SOFR", "2026-03-10T13:00+01:00", "2026-03-09"),  # New York's clocks have changed, and Paris's have not.
        ("EUR-EURIBOR", "2026-12-22T11:00+01:00", "2026-12-22"),
    ],
)
def test_each_fixing_comes_out_at_its_publishers_hour(name, now, newest):
    assert str(publication.last_published(indices.named(name, ""), moment(now))) == newest


@pytest.mark.thorough
def test_the_sandbox_publishes_each_fixing_at_its_hour_and_not_at_the_close(db):
    def published():
        return sorted(each["name"] for each in Api("risk").list("market/observations/", kind="fixing", date=monday))

    monday = "2026-12-21"
    advance("2026-12-22T07:59+01:00")
    assert published() == ["EUR-EURIBOR"]
    advance("2026-12-22T10:00+01:00")
    assert published() == ["EUR-ESTR", "EUR-EURIBOR", "GBP-SONIA"]
    advance("2026-12-22T14:00+01:00")
    assert published() == ["EUR-ESTR", "EUR-EURIBOR", "GBP-SONIA", "USD-SOFR"]


def flat_market(today, last_fixing):
    """A curve at 4% whose fixings, at 3%, stop on a given day."""

    def source(kind, name):
        if kind == "fixing":
            return oracle.level(
                last_fixing, ["3M", "6M"] if "EURIBOR" in name else [""], [3, 3][: 1 + ("EURIBOR" in name)]
            )
        return oracle.level(today, ["1W", "6M", "10Y"], [4, 4, 4])

    return Market(today, source)


def seasoned(index, currency, start, **further):
    row = {"product": "OIS", "currency": currency, "index": index, "position": 10**7, "rate": 3}
    return oracle.holding(row | {"effective_date": start, "maturity_date": start.replace(year=2028)} | further)


def test_a_fixing_that_is_not_out_is_taken_from_the_curve():
    market = flat_market(date(2026, 12, 22), last_fixing=date(2026, 12, 18))
    days = np.array([date(2026, 12, day).toordinal() for day in (18, 21)])
    # A week at 4% simple, compounded daily.
    overnight = 100 * 360 * ((1 + 0.04 * 7 / 360) ** (1 / 7) - 1)
    assert market.index_fixings(indices.named("USD-SOFR", ""), days) == pytest.approx([3, overnight])


def test_interest_takes_the_last_published_rate():
    assert flat_market(date(2026, 12, 22), last_fixing=date(2026, 12, 17)).overnight_rate("USD") == 3


def test_a_fixing_is_estimated_until_it_is_three_business_days_overdue():
    # Monday's is due on Tuesday the 15th.
    last = date(2026, 12, 11)
    held = [seasoned("USD-SOFR", "USD", date(2026, 9, 1))]
    thursday = flat_market(date(2026, 12, 17), last)
    Pricer(thursday, None).values(held)
    assert sorted(each.day.day for each in estimates.in_values(held, thursday)) == [14, 15, 16]
    assert thursday.overnight_rate("USD") == 3
    friday = flat_market(date(2026, 12, 18), last)
    with pytest.raises(Unpriceable, match="USD-SOFR fixing for 2026-12-14 is missing"):
        Pricer(friday, None).values(held)
    with pytest.raises(Unpriceable, match="USD-SOFR fixing for 2026-12-14 is missing"):
        friday.overnight_rate("USD")


@pytest.mark.parametrize(
    ("holding", "expected"),
    [
        (seasoned("USD-SOFR", "USD", date(2026, 9, 1)), ["The USD-SOFR fixing for 2026-12-21 is estimated."]),
        (seasoned("USD-SOFR", "USD", date(2026, 12, 22)), []),
        (
            seasoned("USD-SOFR", "USD", date(2026, 12, 22), fixing_lag=1),
            ["The USD-SOFR fixing for 2026-12-21 is estimated."],
        ),
        (
            seasoned("EUR-EURIBOR", "EUR", date(2026, 12, 23), product="IRS"),
            ["The EUR-EURIBOR 6M fixing for 2026-12-21 is estimated."],
        ),
        (seasoned("EUR-EURIBOR", "EUR", date(2026, 12, 22), product="IRS"), []),
    ],
    ids=["seasoned", "starts today", "looks back", "term rate is late", "term rate fixed on Friday"],
)
def test_a_value_names_only_the_estimates_that_it_takes(holding, expected):
    market = flat_market(date(2026, 12, 22), last_fixing=date(2026, 12, 18))
    Pricer(market, None).values([holding])
    assert sorted(estimates.notes([holding], market)) == expected


def test_a_coupon_paid_on_an_estimate_ends_up_exact_to_the_cent(paid_on_an_estimate):
    estimated = total("ALP-RATES-H", "coupons")
    assert abs(estimated - sonia_coupon()) > 1000
    assert live("ALP-RATES-H") == []
    set_clock("2026-12-22T10:00+01:00")
    publish("fixing", "GBP-SONIA", {21: SONIA[21]})
    assert total("ALP-RATES-H", "coupons") == estimated
    run_morning("2026-12-23")
    run_morning("2026-12-24")
    assert total("ALP-RATES-H", "coupons") == sonia_coupon()
    assert total("BRV-RATES-H", "coupons") == -sonia_coupon()
    difference = sonia_coupon() - estimated
    lines = Api("alp.view").list("collateral/ledger/", book="cash_due")
    made_good = [Decimal(each["amount"]) for each in lines if "settlements made good" in each["narrative"]]
    assert made_good == [difference]
    called = Api("alp.view").list("collateral/calls/", date="2026-12-23")
    assert [Decimal(each["amount"]) for each in called] == [-difference]
    assert breaches() == {}


def test_the_cash_says_what_it_rests_on_and_later_what_made_it_good(paid_on_an_estimate):
    def page(day):
        return browser("alp.view").get(f"/margin/cash/{daily_cash('ALP-RATES-H')[day]['id']}/").content.decode()

    note = "The GBP-SONIA fixing for 2026-12-21 is estimated."
    assert daily_cash("ALP-RATES-H")["2026-12-22"]["awaited"] == [note]
    assert note in page("2026-12-22")
    publish("fixing", "GBP-SONIA", {21: SONIA[21]})
    run_morning("2026-12-23")
    first, second = (daily_cash("ALP-RATES-H")[day] for day in ("2026-12-22", "2026-12-23"))
    assert first["awaited"] == []
    assert first["differences"] == [
        {"part": "coupons", "amount": second["coupons_made_good"], "rate_pct": None, "paid_with": second["id"]}
    ]
    assert "Coupons made good" in page("2026-12-23")


def test_risk_hears_of_a_fixing_that_never_came_for_a_contract_that_has_ended(paid_on_an_estimate):
    run_morning("2026-12-28")
    texts = [each["text"] for each in Api("risk").list("notices/")]
    assert any("waits for overdue fixings: GBP-SONIA for 2026-12-21" in text for text in texts)


@pytest.mark.thorough
def test_price_alignment_is_paid_at_the_last_rate_and_made_good_at_the_days_own(funded):
    publish("fixing", "USD-SOFR", {18: "3"})
    clear(SWAP | {"notional": "1000000000"})
    run_morning("2026-12-22")
    publish("fixing", "USD-SOFR", {21: "3.6"})
    run_morning("2026-12-23")
    publish("fixing", "USD-SOFR", {22: "7.2"})
    run_morning("2026-12-24")
    cash = daily_cash("ALP-RATES-H")
    value = Fraction(cash["2026-12-22"]["value"])
    assert Decimal(cash["2026-12-23"]["price_alignment"]) == cents(-value / 10_000)
    assert Decimal(cash["2026-12-24"]["price_alignment_made_good"]) == cents(-value / 5_000) - cents(-value / 10_000)
    assert total("ALP-RATES-H", "total") == -total("BRV-RATES-H", "total")
    assert breaches() == {}


def test_an_account_fails_when_the_fixing_is_as_overdue_as_the_admin_allows(funded):
    publish("fixing", "GBP-SONIA", {day: pct for day, pct in SONIA.items() if day < 21})
    clear(SHORT_SONIA | {"maturity_date": "2027-12-14"})
    run_morning("2026-12-24")
    assert margin("ALP-RATES-H")["status"] == "covered"
    assert "The GBP-SONIA fixing for 2026-12-21 is estimated." in margin("ALP-RATES-H")["estimates"]
    Method.objects.update(fixing_grace_days=2)
    Api("risk").post("margin/run/")
    work()
    assert margin("ALP-RATES-H")["failure"] == "The GBP-SONIA fixing for 2026-12-21 is missing."


def test_interest_on_cash_is_made_good_even_after_its_month_was_paid(db):
    fund({"ALP-CDS-H": 3_600_000})
    set_clock("2026-12-31T09:00+01:00")
    publish("fixing", "EUR-ESTR", {30: "2.1"})
    run_morning("2027-01-04", until="05:00")

    def accrued():
        rows = Api("alp.view").list("collateral/interest/", account="ALP-CDS-H")
        return [(Decimal(each["amount"]), each["is_estimate"]) for each in rows]

    # From 31 December to 3 January, each at 2% after the spread. December's one day is paid.
    assert accrued() == [(200, True)] * 4
    assert margin("ALP-CDS-H")["balance"] == 3_600_200
    set_clock("2027-01-04T08:00+01:00")
    publish("fixing", "EUR-ESTR", {31: "3.1"})
    assert accrued() == [(300, False)] * 4
    assert margin("ALP-CDS-H")["balance"] == 3_600_300
    assert breaches() == {}


def test_an_ndf_that_fixes_on_a_target_holiday_takes_that_days_rate(funded):
    clear(CHRISTMAS_NDF)
    set_clock("2026-12-27T12:00+01:00")
    publish("fx", "USD/CNY", {24: "7.1", 25: "7.2"})
    run_morning("2026-12-29")
    assert total("ALP-FX-H", "coupons") == Decimal("13888.89")


def test_an_ndf_whose_rate_is_late_settles_on_an_estimate_and_is_made_good(funded):
    clear(CHRISTMAS_NDF)
    set_clock("2026-12-27T12:00+01:00")
    publish("fx", "USD/CNY", {24: "7.1"})
    run_morning("2026-12-29")
    assert "The USD/CNY fixing for 2026-12-25 is estimated." in daily_cash("ALP-FX-H")["2026-12-29"]["awaited"]
    publish("fx", "USD/CNY", {25: "7.2"})
    run_morning("2026-12-30")
    assert total("ALP-FX-H", "coupons") == Decimal("13888.89")
    assert breaches() == {}


def test_one_uploaded_fixing_does_not_hide_the_history_that_the_euro_rates_give():
    def source(kind, name):
        if name == "USD/CNY":
            return oracle.level(date(2026, 12, 25), [""], [7.2], count=1)
        return oracle.level(date(2026, 12, 24), [""], [8.4 if name == "EUR/CNY" else 1.2], count=400)

    market = Market(date(2026, 12, 28), source)
    assert market.exchange_fixing("USD/CNY", date(2026, 12, 25)) == 7.2
    assert market.exchange_fixing("USD/CNY", date(2026, 12, 24)) == pytest.approx(7)
    assert len(market.history("fx", "USD/CNY").days) == 401


@pytest.mark.thorough
def test_a_corrected_fixing_makes_the_coupon_good_again(paid_on_an_estimate):
    publish("fixing", "GBP-SONIA", {21: "5.25"})
    run_morning("2026-12-23")
    publish("fixing", "GBP-SONIA", {21: SONIA[21]})
    run_morning("2026-12-24")
    assert total("ALP-RATES-H", "coupons") == sonia_coupon()


def test_a_corrected_fixing_restates_interest_on_cash(db):
    fund({"ALP-CDS-H": 3_600_000})
    run_morning("2026-12-22", until="05:00")
    publish("fixing", "EUR-ESTR", {21: "3.1"})
    publish("fixing", "EUR-ESTR", {21: "2.1"})
    assert [Decimal(each["amount"]) for each in Api("alp.view").list("collateral/interest/")] == [200]


@pytest.mark.thorough
def test_price_alignment_takes_the_fixing_of_a_day_on_which_only_the_house_was_shut(funded):
    def sofr(day, pct):
        Api("risk").upload("market", [{"date": f"2027-03-{day}", "kind": "fixing", "name": "USD-SOFR", "value": pct}])

    run_morning("2027-03-24")
    sofr(23, "3.6")
    clear(SWAP | {"notional": "1000000000", "effective_date": "2027-06-16", "maturity_date": "2032-06-16"})
    run_morning("2027-03-25")
    sofr(24, "3.6")
    sofr(25, "3.6")
    run_morning("2027-03-30")
    sofr(29, "7.2")
    run_morning("2027-03-31")
    cash = daily_cash("ALP-RATES-H")
    paid = Decimal(cash["2027-03-30"]["price_alignment"]) + Decimal(cash["2027-03-31"]["price_alignment_made_good"])
    # Thursday's rate is earned for four days, and Easter Monday's, which is twice as much, for one.
    assert paid == cents(-Fraction(cash["2027-03-25"]["value"]) * 6 / 10_000)


def test_a_pair_that_has_its_own_rates_waits_for_its_own_fixing():
    def source(kind, name):
        if name == "USD/CNY":
            return oracle.level(date(2026, 12, 21), [""], [7.1])
        return oracle.level(date(2026, 12, 22), [""], [8.4 if name == "EUR/CNY" else 1.2])

    market = Market(date(2026, 12, 23), source)
    assert market.published("fx", "USD/CNY", date(2026, 12, 22)) is None
    assert market.exchange_fixing("USD/CNY", date(2026, 12, 22)) == pytest.approx(7)


def test_a_holidays_fixing_alone_leaves_the_forwards_at_the_last_close():
    rates = oracle.level(date(2026, 12, 25), ["", "1Y"], [7.1, 7.05])
    rates.values[-1] = [7.2, np.nan]
    tenors, forwards = Market(date(2026, 12, 28), lambda kind, name: rates).quotes("fx", "USD/CNY")
    assert dict(zip(tenors, forwards, strict=True)) == {"": 7.1, "1Y": 7.05}


@pytest.mark.thorough
def test_a_contract_is_not_allocated_while_its_coupon_rests_on_an_estimate(funded):
    publish("fixing", "GBP-SONIA", {day: pct for day, pct in SONIA.items() if day < 21})
    two_periods = {"maturity_date": "2027-12-22", "notional": "10000000", "account": "CHR-RATES-S1"}
    clear(SHORT_SONIA | two_periods)
    run_morning("2026-12-22", until="09:30")
    notice = [{"contract_id": live("CHR-RATES-S1")[0]["contract_id"], "account": "CHR-RATES-C1", "percent": "100"}]
    assert "fixing for 2026-12-21 is estimated" in messages(Api("chr.input").upload("allocation", notice))
    publish("fixing", "GBP-SONIA", {21: SONIA[21]})
    assert Api("chr.input").upload("allocation", notice)["errors"] == []
    run_morning("2026-12-23")
    assert total("CHR-RATES-S1", "total") == total("CHR-RATES-S1", "price_alignment")


def test_only_a_figure_that_rests_on_an_estimate_is_marked_as_one(funded):
    clear(CDS)
    run_morning("2026-12-22")
    assert "Estimate<" not in browser("alp.view").get("/margin/").content.decode()
    clear(SHORT_SONIA | {"maturity_date": "2027-12-14"})
    assert "Estimate<" in browser("alp.view").get("/margin/").content.decode()


def test_a_call_that_rests_on_an_estimate_says_so(paid_on_an_estimate):
    assert (
        "rests on an estimate" in next(each for each in feed("alp.view") if each["action"] == "call.issued")["summary"]
    )
