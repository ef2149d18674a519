"""Where an event stands, what it comes to for a member, and who is told of it."""

import pytest

from clearing.events.models import Pair
from tests.clearing.helpers.events import announce
from tests.clearing.helpers.reading import inbox, main_of, words_on
from tests.house import CDS, Api, browser, clear, do, run_morning

pytestmark = pytest.mark.steps()


def test_a_member_is_shown_what_it_stands_to_pay_or_receive(funded):
    clear(CDS)
    page = f"/{announce()}"
    # 10m, at par less a recovery of 30%.
    assert "Estimated cash settlement Receive 7,000,000.00 EUR" in words_on("alp.input", page)
    assert "Net protection sold 10.00m EUR" in words_on("brv.input", page)
    assert "You hold no protection on this name" in words_on("chr.input", page)
    assert "Auction: next. Waiting for operations" in words_on("operations", page)


def test_staff_are_shown_what_sellers_would_pay_buyers(funded):
    clear(CDS)
    shown = words_on("operations", f"/{announce()}")
    assert "Protection bought 10.00m EUR" in shown
    assert "Sellers would pay buyers 7.00m EUR" in shown


def test_every_member_hears_that_a_name_stops_clearing_and_only_its_holders_hear_more(funded):
    clear(CDS)
    event = announce()
    browser("operations").post(f"/{event}estimate/", {"estimated_recovery_pct": "22,5%"})
    announced = (
        "The house announces the bankruptcy of Vantrelle Energie SA, dated Mon 21 Dec 2026. "
        "The name stops clearing, and credit event margin starts at a recovery of 30%."
    )
    estimated = "The estimated recovery for the bankruptcy of Vantrelle Energie SA is now 22.5%."
    assert inbox("brv.input", "/events/") == [("urgent", announced), ("news", estimated)]
    assert inbox("chr.input", "/events/") == [("news", announced)]


def test_an_event_is_not_offered_for_reversal_once_bonds_are_delivered(funded):
    clear(CDS)
    event = announce()
    do(f"{event}physical/", pairs_on="2026-12-22")
    run_morning("2026-12-22")
    assert f"/{event}reverse/" in main_of("operations", f"/{event}")
    pair = Pair.objects.get()
    assert "ALP delivers bonds for 10,000,000.00 EUR to BRV" in words_on("operations", pair.get_absolute_url())
    do(f"events/pairs/{pair.pk}/deliver/")
    assert f"/{event}reverse/" not in main_of("operations", f"/{event}")
    assert Api("operations").post(f"{event}reverse/", reason="A mistake").json()["code"] == "partly_settled"
    # The form of a step that is no longer open leads back to the event.
    assert browser("operations").get(f"/{event}physical/").url == f"/{event}"
