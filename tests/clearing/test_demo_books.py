"""The demo's made-up trades, and the cover that its accounts aim for."""

from datetime import date
from decimal import Decimal

import pytest

from clearing.demo.rules import books
from clearing.demo.rules.dealing import Dealer

M = Decimal(10**6)
DAY = date(2026, 12, 9)


def test_cover_is_the_requirement_over_the_share_to_be_used():
    assert books.cover_wanted("FNW-RATES-H", 7 * M) == 10 * M


def test_a_named_member_keeps_thirty_million_to_spare_however_small_its_margin():
    assert books.cover_wanted("ALP-RATES-C1", 7 * M) == 37 * M


@pytest.mark.parametrize(
    ("account", "requirement", "is_in_bounds"),
    [("DLM-FX-H", 19, False), ("DLM-FX-H", 85, True), ("DLM-FX-H", 91, False), ("ALP-FX-H", 85, False)],
)
def test_the_bounds_on_a_hundred_million_of_cover(account, requirement, is_in_bounds):
    assert books.is_in_bounds(account, requirement * M, 100 * M) == is_in_bounds


def test_every_start_date_gives_the_same_accounts_and_sizes():
    def sizes(day):
        return [(row["account"], row["direction"], row["notional"]) for row in Dealer(day).opening_books()]

    assert sizes(DAY) == sizes(date(2032, 2, 29))


def test_the_opening_swaps_mature_on_many_dates():
    swaps = [row for row in Dealer(DAY).opening_books() if "index" in row]
    assert len({row["maturity_date"] for row in swaps}) > 40


def test_no_swap_has_matured_when_it_is_traded():
    assert min(row["maturity_date"] for row in Dealer(DAY).small_swaps(200)) > DAY


def test_no_two_swaps_have_the_same_terms():
    swaps = Dealer(DAY).small_swaps(200)
    assert len({(row["index"], row["effective_date"], row["maturity_date"]) for row in swaps}) == 200
