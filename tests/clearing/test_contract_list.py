"""The list of contracts: its filters, its totals and its export."""

from decimal import Decimal

import pytest

from clearing.trades.files import reading
from portal.reading.options import Options
from portal.web import paging
from tests.clearing.helpers.positions import text
from tests.house import CDS, NDF, SWAP, Api, browser, clear, content, live

pytestmark = pytest.mark.steps()


@pytest.fixture
def book(funded):
    euribor = {"product": "IRS", "index": "EUR-EURIBOR", "currency": "EUR", "maturity_date": "2037-03-17"}
    clear(
        SWAP | {"trade_date": "2026-12-17"},
        SWAP | {"direction": "receive", "notional": "4000000"},
        SWAP | euribor,
        NDF,
        NDF | {"direction": "sell"},
    )


def totals(query=""):
    cells = browser("alp.view").get(f"/contracts/?{query}").context.get("total_cells", ())
    return {column.name: [figure.split()[0] for figure in figures] for column, figures in cells if figures}


def test_each_filter_keeps_the_same_contracts_on_the_page_and_in_the_api(book):
    expected = {
        "direction=pay": {"T1", "T3"},
        "direction=receive": {"T2"},
        "direction=buy": {"T4"},
        "direction=sell": {"T5"},
        "index=EUR-EURIBOR": {"T3"},
        "maturity_from=2032-03-17&maturity_to=2032-03-17": {"T1", "T2"},
        "trade_date_to=2026-12-17": {"T1"},
        "trade_date_from=2026-12-18&product=OIS": {"T2"},
    }
    page = browser("alp.view")
    api = Api("alp.view").client
    for query, trade_ids in expected.items():
        assert {each.reference for each in page.get(f"/contracts/?{query}").context["pager"].rows} == trade_ids
        assert {each["trade_id"] for each in api.get(f"/api/v1/contracts/?{query}").json()["results"]} == trade_ids
    assert "IRS EUR-EURIBOR 6M" in text("alp.view", "/contracts/")


def test_totals_come_from_the_positions_when_the_contracts_are_too_many(book, monkeypatch):
    sofr = sum(Decimal(each["npv"]) for each in live("ALP-RATES-H") if each["currency"] == "USD")
    assert totals("index=USD-SOFR") == {"notional": ["14,000,000.00"], "npv": [f"{sofr:,}"]}
    monkeypatch.setattr(paging, "MOST_COUNTED", 1)
    assert totals()["notional"] == ["10,000,000.00", "24,000,000.00"]
    (from_positions,) = totals("index=USD-SOFR")["npv"]
    assert abs(Decimal(from_positions.replace(",", "")) - sofr) <= Decimal("0.01")
    assert totals("direction=pay") == {}


def test_the_export_has_each_npv_and_reads_back_as_trades(funded):
    clear(SWAP, CDS)
    exported = content(browser("alp.view").get("/contracts/?export=csv"))
    assert f"{live('ALP-RATES-H')[0]['npv']},USD" in exported.decode()
    read = reading.read(exported, Options())
    assert read.errors == []
    assert read.warnings == []
