"""The morning run, the calls and the updates, as the clock moves."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from clearing.margin.models import Method, Standing
from clearing.margin.services import runs
from clearing.products.models import Reference
from portal.models import House, Member, SpecialDay
from tests import oracle
from tests.clearing.helpers.cover_check import PAY, send, short_of_margin
from tests.clearing.helpers.margin_days import cash
from tests.clearing.helpers.valuation import SOURCE
from tests.house import (
    CDS,
    NDF,
    SWAP,
    Api,
    advance,
    breaches,
    browser,
    clear,
    instruct,
    live,
    margin,
    messages,
    moment,
    run_morning,
    set_clock,
    tamper,
    work,
)

PARIS = ZoneInfo("Europe/Paris")


def close(kind, name, day, tenor=""):
    return Decimal(str(oracle.Curves(date.fromisoformat(day) + timedelta(1), SOURCE).latest(kind, name)[tenor]))


def test_variation_margin_is_the_change_in_quantlibs_value_and_its_holder_pays_interest(funded):
    clear(SWAP)
    row = {
        "position": 10**7,
        "rate": 3.25,
        "spread_bp": 0,
        "index": "USD-SOFR",
        "fixed_frequency": "1Y",
        "fixing_lag": 0,
    }
    row |= {"effective_date": date(2027, 3, 17), "maturity_date": date(2032, 3, 17)}
    values = []
    for day in ("2026-12-24", "2026-12-28"):
        run_morning(day)
        values.append(round(Decimal(oracle.Curves(date.fromisoformat(day), SOURCE).swap(row).NPV()), 2))
    first, second = (cash("ALP-RATES-H", day) for day in ("2026-12-24", "2026-12-28"))
    assert first["variation_margin"] == values[0]
    assert second["variation_margin"] == values[1] - values[0]
    # The fixing of the 24th comes out on the afternoon of the 28th, so that morning takes the one before.
    interest = -values[0] * close("fixing", "USD-SOFR", "2026-12-23") / 100 * 4 / 360
    assert first["price_alignment"] == 0
    assert second["price_alignment"] == round(interest, 2)
    assert cash("BRV-RATES-H", "2026-12-28")["total"] == -second["total"]
    assert margin("ALP-RATES-H")["contingency_variation"] == margin("BRV-RATES-H")["contingency_variation"] == 0


@pytest.mark.thorough
def test_every_posting_sums_to_zero_across_the_house_and_compression_moves_nothing(funded):
    accounts = ["ALP-CDS-H", "BRV-CDS-H", "CHR-CDS-H", "CHR-CDS-C1", "ALP-CDS-C1"]
    clear(
        *(
            CDS
            | {
                "account": accounts[n % 5],
                "counterparty_account": accounts[(n + 1 + n % 3) % 5],
                "notional": 1_000_003 * (n + 7),
            }
            for n in range(15)
        )
    )
    run_morning("2026-12-22", "10:00")
    before = margin("ALP-CDS-H")
    Api("alp.input").upload(
        "compression", [{"group": "G", "contract_id": each["contract_id"]} for each in live("ALP-CDS-H")]
    )
    Api("risk").post("margin/run/")
    work()
    assert len(live("ALP-CDS-H")) == 1
    assert margin("ALP-CDS-H")["components"] == before["components"]
    run_morning("2027-03-22")
    totals = defaultdict(list)
    for line in Api("risk").list("collateral/ledger/", book="cash_due", limit=500):
        totals[line["narrative"].partition(",")[0], line["value_date"]].append(Decimal(line["amount"]))
    posted = {key: (len(amounts), sum(amounts)) for key, amounts in totals.items() if "Payment" not in key[0]}
    assert list(posted.values()) == [(5, 0)] * 4
    assert Api("risk").list("collateral/ledger/", book="clearing") == []
    assert breaches() == {}


def test_an_upfront_and_the_last_coupon_are_paid_once_and_the_cds_matures(funded):
    clear(CDS | {"maturity_date": "2027-03-20", "upfront": "25000"})
    held = margin("ALP-CDS-H")["contingency_variation"]
    for day in ("2026-12-23", "2026-12-24", "2027-03-19"):
        run_morning(day)
    assert len(live("ALP-CDS-H")) == 1
    run_morning("2027-03-22")
    rows = Api("alp.view").list("margin/cash/")[::-1]
    assert [Decimal(row["upfronts"]) for row in rows] == [0, -25000, 0, 0]
    # From 21 December to 20 March, with the last day: 90 days at 1% on 10m.
    assert [Decimal(row["coupons"]) for row in rows] == [0, 0, 0, -25000]
    assert sum(Decimal(row["variation_margin"]) for row in rows) == 0
    assert held > 25000
    assert live("ALP-CDS-H") == []
    assert margin("ALP-CDS-H")["requirement"] == 0
    assert breaches() == {}
    lines = Api("alp.view").get(f"margin/cash/{rows[-1]['id']}/lines/").json()
    assert [line["coupons"] for line in lines] == ["-25000.00"]
    assert b"Pay 25,000.00" in browser("alp.view").get(f"/margin/cash/{rows[-1]['id']}/").content


def test_an_ndf_settles_at_its_fixing(funded):
    clear(NDF | {"fixing_date": "2026-12-22", "maturity_date": "2026-12-24"})
    run_morning("2026-12-23")
    run_morning("2026-12-24")
    expected = round(5_000_000 * (1 - Decimal("88.25") / close("fx", "USD/INR", "2026-12-22")), 2)
    assert cash("ALP-FX-H", "2026-12-24")["coupons"] == expected
    assert cash("ALP-FX-H", "2026-12-24")["variation_margin"] == -cash("ALP-FX-H", "2026-12-23")["value"]
    assert live("ALP-FX-H") == []


def upload_spreads(first, last):
    days = [first + timedelta(n) for n in range((last - first).days + 1)]
    rows = [{"date": day, "kind": "spread", "name": "Real Co", "tenor": "5Y", "value": 100 + day.day} for day in days]
    assert Api("risk").upload("market", rows)["status"] == "done"


@pytest.mark.thorough
def test_a_missing_price_fails_the_accounts_that_need_it_until_it_comes_and_the_others_run(funded):
    upload_spreads(date(2025, 6, 1), date(2026, 12, 18))
    clear(CDS | {"reference": "Real Co"}, CDS | {"account": "CHR-CDS-H"})
    run_morning("2026-12-22", "10:00")
    line = margin("BRV-CDS-H")
    cause = "The Real Co spread for 2026-12-21 is missing. Its latest is of 2026-12-18."
    assert line["status"] == "failed"
    assert line["requirement"] is None
    assert line["excess"] is None
    assert line["failure"] == cause
    assert cause in browser("brv.input").get("/").content.decode()
    assert cause in browser("brv.input").get("/margin/accounts/BRV-CDS-H/").content.decode()
    assert cause in Api("risk").list("notices/")[0]["text"]
    assert [row["account"] for row in Api("risk").list("margin/cash/")] == ["CHR-CDS-H"]
    assert cause in messages(send(CDS, sender="operations"))
    assert "Real Co" not in messages(send(CDS))
    withdrawal = {"type": "withdrawal", "account": "BRV-CDS-H", "asset": "EUR", "amount": "1"}
    assert Api("brv.input").post("collateral/instructions/", **withdrawal).json()["code"] == "margin_unknown"
    assert breaches() == {}

    upload_spreads(date(2026, 12, 21), date(2026, 12, 21))
    rows = Api("risk").list("margin/cash/")
    assert len(rows) == 3
    assert margin("BRV-CDS-H")["status"] == "covered"
    assert breaches() == {}
    assert abs(sum(Decimal(row["variation_margin"]) for row in rows)) <= Decimal("0.01")


def test_a_live_house_makes_up_no_market_data(funded):
    House.objects.update(sandbox_time=None)
    runs.run(moment("2026-12-21T10:00+01:00"))
    set_clock("2026-12-21T10:00+01:00")
    assert "It cannot be valued. The USD-SOFR curve for" in messages(send(SWAP))


@pytest.mark.thorough
def test_calls_and_updates_come_at_the_filed_times(funded):
    clear(SWAP)
    SpecialDay.objects.create(date="2026-12-23", kind="no_session")
    run_morning("2026-12-22", "19:00")
    figures = Api("alp.view").list("margin/figures/", date="2026-12-22")[::-1]
    assert " ".join(
        each["at"][11:16] + ("" if each["cause"] == "update" else "=" + each["cause"]) for each in figures
    ) == (
        "04:00=run 07:45=morning 10:00 10:55 11:25=first 12:30 13:30 14:15 14:55 15:25=second 16:15 17:00 18:00 19:00"
    )
    run_morning("2026-12-23", "15:30")
    assert {each["cause"] for each in Api("alp.view").list("margin/figures/", date="2026-12-23")} == {
        "run",
        "morning",
        "update",
    }


def test_the_days_cash_is_called_by_08_55_and_an_fcms_clients_by_09_05_and_counts_against_cover_until_paid(funded):
    clear(CDS | {"counterparty_account": "CHR-CDS-C1", "upfront": "1000000"})
    run_morning("2026-12-22")
    calls = {each["account"]: each for each in Api("treasury").list("collateral/calls/")}
    assert {name: each["due_at"][11:16] for name, each in calls.items()} == {
        "ALP-CDS-H": "08:55",
        "CHR-CDS-C1": "09:05",
    }
    owed = -cash("ALP-CDS-H", "2026-12-22")["total"]
    assert Decimal(calls["ALP-CDS-H"]["amount"]) == owed
    assert margin("ALP-CDS-H")["balance"] == 10**9 - owed
    route = f"collateral/calls/{calls['ALP-CDS-H']['id']}/confirm/"
    assert [Api(name).post(route).status_code for name in ("brv.auth", "alp.auth", "treasury", "treasury")] == [
        404,
        403,
        200,
        409,
    ]
    assert margin("ALP-CDS-H")["balance"] == 10**9
    assert breaches() == {}


@pytest.mark.thorough
@pytest.mark.parametrize("way", ["paid", "covered"])
def test_a_shortfall_is_called_and_met_by_a_payment_or_a_deposit(db, way):
    short_of_margin()
    short = -margin("ALP-RATES-H")["excess"]
    advance("2026-12-21T11:25+01:00")
    (call,) = Api("alp.view").list("collateral/calls/")
    assert call["round"] == "first"
    assert Decimal(call["amount"]) == short
    assert call["asset"] == "GBP"
    assert call["due_at"][11:16] == "12:25"
    assert b"First Intraday Call" in browser("alp.input").get("/").content
    if way == "paid":
        browser("treasury").post("/collateral/calls/confirm/", {"ticked": call["id"]})
    else:
        instruct("deposit", "ALP-RATES-H", str(short), asset="GBP")
    assert [each["status"] for each in Api("alp.view").list("collateral/calls/")] == [way]
    assert margin("ALP-RATES-H")["excess"] == 0


@pytest.mark.thorough
def test_an_old_figure_is_worked_out_again_from_its_own_contracts_market_and_parameters(funded):
    upload_spreads(date(2025, 6, 1), date(2026, 12, 18))
    clear(CDS | {"reference": "Real Co", "direction": "sell"}, CDS, PAY)
    old = {code: margin(code) for code in ("ALP-CDS-H", "ALP-RATES-H")}
    api = Api("alp.view")
    clear(CDS, PAY)
    Method.objects.update(horizon_days=10)
    Reference.objects.create(name="Real Co", recovery_pct=10)
    Api("risk").upload(
        "market", [{"date": "2026-12-18", "kind": "spread", "name": "Real Co", "tenor": "5Y", "value": 180}]
    )
    assert margin("ALP-CDS-H")["short_charge"] == 9_000_000
    for line in old.values():
        working = api.get(f"margin/figures/{line['figure']}/working/").json()
        assert working["components"] == line["components"]
        decisive = sum(Decimal(each["loss"]) * Decimal(each["weight_pct"]) / 100 for each in working["scenarios"])
        assert decisive == pytest.approx(line["initial_margin"], rel=Decimal("0.001"))
        assert sum(Decimal(each["contribution"]) for each in working["drivers"]) == pytest.approx(
            line["initial_margin"], abs=Decimal("0.05")
        )
        page = browser("alp.view").get(f"/margin/figures/{line['figure']}/").content.decode()
        assert f"{line['requirement']:,}" in page
        assert working["scenarios"][0]["end"] in page
        for path in (f"/margin/figures/{line['figure']}/", f"/margin/accounts/{line['account']}/"):
            assert browser("brv.auth").get(path).status_code == 404
        assert Api("brv.auth").get(f"margin/figures/{line['figure']}/working/").status_code == 404


def test_a_clients_trade_moves_an_impaired_members_house_requirement(funded):
    Standing.objects.create(member=Member.objects.get(code="ALP"), credit_multiplier=Decimal("1.25"))
    assert [Api(name).post("margin/run/").status_code for name in ("alp.auth", "risk")] == [403, 202]
    work()
    clear(PAY | {"account": "ALP-RATES-C1"})
    client = margin("ALP-RATES-C1")
    assert client["credit_quality"] == 0
    assert margin("ALP-RATES-H")["requirement"] == pytest.approx(client["initial_margin"] / 4, abs=Decimal("0.01"))
    assert breaches() == {}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("sql", "check"),
    [
        ("UPDATE collateral_cover SET requirement = 5 WHERE requirement > 0", "margin"),
        ("UPDATE margin_figure SET requirement = 5; UPDATE collateral_cover SET requirement = 5", "margin"),
        ("""UPDATE margin_position SET settled = '{"USD": "1.00"}'""", "variation margin"),
        ("UPDATE collateral_call SET amount = 1", "ledger"),
    ],
)
def test_verify_finds_a_figure_that_was_changed(funded, sql, check):
    clear(SWAP)
    run_morning("2026-12-22")
    tamper(sql)
    assert list(breaches()) == [check]


def test_an_upfront_that_falls_due_after_the_last_coupon_is_still_paid(funded):
    run_morning("2027-03-18", "04:30")
    clear(CDS | {"maturity_date": "2027-03-20", "upfront": "-24000"})
    run_morning("2027-03-22")
    run_morning("2027-03-23")
    assert cash("ALP-CDS-H", "2027-03-23")["upfronts"] == 24000
    assert live("ALP-CDS-H") == []


def test_credit_quality_margin_reaches_a_house_account_that_never_traded_and_fails_with_its_client(funded):
    upload_spreads(date(2025, 6, 1), date(2026, 12, 18))
    clear(CDS | {"account": "ALP-CDS-C1", "reference": "Real Co"})
    Standing.objects.create(member=Member.objects.get(code="ALP"), credit_multiplier=Decimal("1.4"))
    Api("risk").post("margin/run/")
    work()
    client = margin("ALP-CDS-C1")
    expected = (client["requirement"] - client["contingency_variation"]) * Decimal("0.4")
    assert margin("ALP-CDS-H")["requirement"] == pytest.approx(expected, abs=Decimal("0.05"))
    run_morning("2026-12-22")
    assert "counts ALP-CDS-C1. The Real Co spread" in margin("ALP-CDS-H")["failure"]


def test_what_could_never_be_valued_is_refused_alone(funded):
    euribor = SWAP | {"product": "IRS", "index": "EUR-EURIBOR", "currency": "EUR", "floating_frequency": "6M"}
    old = {"effective_date": "2015-09-14", "fixed_frequency": "1T", "floating_frequency": "1T"}
    done = send(
        euribor | {"index_tenor": "2M"},
        SWAP | {"effective_date": "2027-01-29", "maturity_date": "2027-01-30"},
        SWAP | old,
    )
    assert [(error["row"], error["column"]) for error in done["errors"]] == [(2, "index_tenor"), (3, "maturity_date")]
