"""What every list can do: totals, a choice of columns and folded filters. The list of trades stands for them all."""

import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clearing.registration.views import TradeList
from portal.web import lists, paging
from tests.house import CDS, SWAP, browser, clear

pytestmark = pytest.mark.steps("registration")
DECLINED = "There are too many rows to total."


@pytest.fixture
def three_trades(funded, monkeypatch):
    monkeypatch.setattr(paging, "PER_PAGE", 2)
    clear(SWAP, SWAP | {"direction": "receive", "notional": "2500000.25"}, CDS | {"notional": "4000000"})


def page(query=""):
    return browser("alp.input").get(f"/trades/?{query}").content.decode()


def totals(html):
    return re.findall(r'([\d,.]+) <span class="unit">(\w+)', html.partition("<tfoot>")[2].partition("</tfoot>")[0])


def headings(html):
    return list(dict.fromkeys(re.findall(r'data-label="([^"]+)"', html)))


def test_totals_are_by_currency_over_every_filtered_row_in_one_query(three_trades):
    with CaptureQueriesContext(connection) as queries:
        html = page()
    assert totals(html) == [("4,000,000.00", "EUR"), ("12,500,000.25", "USD")]
    assert sum("sum_of_notional" in each["sql"] for each in queries) == 1
    assert totals(page("product=CDS&sort=-notional")) == [("4,000,000.00", "EUR")]


def test_figures_that_the_database_lacks_are_totalled_from_the_rows_while_they_are_few(three_trades, monkeypatch):
    monkeypatch.setattr(TradeList, "total_expressions", {})
    assert totals(page()) == [("4,000,000.00", "EUR"), ("12,500,000.25", "USD")]
    monkeypatch.setattr(lists, "MOST_WORKED_OUT", 2)
    assert DECLINED in page()


def test_a_list_too_long_to_count_says_that_it_has_no_totals(three_trades, monkeypatch):
    monkeypatch.setattr(paging, "MOST_COUNTED", 2)
    html = page()
    assert totals(html) == []
    assert DECLINED in html


def test_the_address_chooses_the_columns(three_trades):
    assert "Trade date" not in headings(page())
    assert headings(page("columns=reference,trade_date")) == ["Trade id", "Trade date"]
    assert headings(page("columns=reference&columns=trade_date")) == ["Trade id", "Trade date"]
    assert headings(page("columns=nonsense")) == headings(page())


def test_a_filter_in_use_is_not_folded_and_the_order_is_kept(db):
    def folds(**query):
        boxes = browser("alp.input").get("/trades/", query).context["filter_boxes"]
        return {box.field.name: box.folds for box in boxes}

    assert folds()["decided"] == "always"
    assert folds(decided="2026-12-21")["decided"] == ""
    assert '<input type="hidden" name="sort" value="-rate">' in page("sort=-rate&page=2")


def test_a_bad_filter_is_named_by_its_label(db):
    assert "Submitted on: Enter a valid date." in page("submitted=never")


def test_an_empty_list_offers_its_first_button(db):
    assert 'href="/uploads/new/trades/"' in page().partition('class="empty"')[2]
