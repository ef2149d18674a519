"""What the pages of margin and daily cash lead with."""

from decimal import Decimal

import pytest

from clearing.margin.selectors import account_margins
from portal.models import Account
from tests.collateral.books import CORE, HOUSE, at_par, require
from tests.collateral.pages import read
from tests.house import CDS, SWAP, Api, browser, clear, fund, instruct, margin, moment, run_morning, set_clock


def test_the_overview_totals_in_euros_and_names_who_is_short(db):
    at_par()
    fund({HOUSE: 1000, "ALP-RATES-H": 400, "BRV-CDS-H": 7})
    require({HOUSE: 250, "ALP-RATES-H": 480})
    shown = read("alp.view", "/margin/")
    # A pound is 1.25 euros.
    assert "Margin requirement 850 EUR" in shown
    assert "Margin balance 1.50k EUR" in shown
    assert "1 of 5 ALP-RATES-H, by 80 GBP" in shown
    assert "120% 400.00 GBP 480.00 GBP -80.00 GBP Short" in shown


def test_the_overview_names_the_largest_shortfall_and_marks_a_use_that_is_off_the_scale(db):
    at_par()
    fund({HOUSE: 1000, "ALP-RATES-H": 1})
    # A pound is 1.25 euros, so GBP 90 is more than EUR 100.
    require({HOUSE: 1100, "ALP-RATES-H": 91})
    shown = read("alp.view", "/margin/")
    assert "2 of 5 ALP-RATES-H, by 90 GBP, and 1 more" in shown
    assert "999+ %" in shown


def test_the_overview_counts_a_buffer_once(db):
    fund({"CHR-CDS-B": 1000})
    require({"CHR-CDS-S1": 300})
    together = browser("chr.input").get("/margin/").context["together"]
    assert (together.requirement, together.balance) == (300, 1000)
    assert together.fullest.account.code == "CHR-CDS-B"


def test_an_accounts_lines_add_up_with_what_is_over_a_limit_or_takes_value_later(db):
    at_par()
    fund({HOUSE: 1000})
    require({HOUSE: 49})
    instruct("deposit", HOUSE, "100", asset=CORE)
    instruct("deposit", HOUSE, "30", value_date="2026-12-23")
    shown = read("alp.view", f"/margin/accounts/{HOUSE}/")
    # The bond is worth 98 after its haircut, and counts up to the requirement.
    assert "Euro cash 1,030.00 EUR" in shown
    assert "Core sovereigns -49.00 EUR" in shown
    assert "takes value later -30.00 EUR Margin balance 1,049.00 EUR" in shown


def test_the_charts_title_says_what_it_spans(funded, monkeypatch):
    clear(CDS)
    set_clock("2026-12-21T12:00+01:00")
    assert "in EUR, since Mon 21 Dec" in read("alp.view", f"/margin/accounts/{HOUSE}/chart/")
    monkeypatch.setattr(account_margins, "MOST_CHARTED", 0)
    assert "in EUR, at each day's end since Mon 21 Dec" in read("alp.view", f"/margin/accounts/{HOUSE}/chart/")
    closes = account_margins.daily_history(Account.objects.get(code=HOUSE), moment("2026-12-01T00:00+01:00"))
    assert [requirement for _, requirement, _ in closes] == [margin(HOUSE)["requirement"]]


def test_dv01_is_a_grid_by_tenor(funded):
    clear(SWAP | {"currency": "GBP", "index": "GBP-SONIA"})
    figure = margin("ALP-RATES-H")["figure"]
    buckets = Api("alp.view").get(f"margin/figures/{figure}/working/").json()["sensitivities"]
    total = sum(Decimal(each["amount"]) for each in buckets)
    assert f"{total:,.0f} Scroll" in read("alp.view", f"/margin/figures/{figure}/").partition("DV01 by tenor, GBP")[2]


@pytest.mark.steps()
def test_daily_cash_and_its_call_agree_on_who_pays(funded):
    clear(CDS | {"upfront": "1000000"})
    run_morning("2026-12-22")
    (call,) = Api("alp.view").list("collateral/calls/")
    payment = f"Pay {Decimal(call['amount']):,} EUR"
    assert f"EUR, net, for Tue 22 Dec {payment}" in read("alp.view", "/margin/cash/")
    assert payment in read("alp.view", "/collateral/calls/")
    assert payment.replace("Pay", "Receive") in read("brv.input", "/margin/cash/")
