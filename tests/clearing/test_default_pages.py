"""What the pages and notices of a default say, and where its links lead."""

from decimal import Decimal

import pytest

from clearing.defaults.models import Agent, Appointment, Cap, Seat
from clearing.defaults.rules import waterfall
from clearing.defaults.selectors import needs
from clearing.defaults.services import what_if
from portal import clock
from tests.clearing.helpers.defaults import book, close_out, declare, sell
from tests.clearing.helpers.reading import inbox, main_of, words_on
from tests.house import NDF, SWAP, browser, clear, do, set_clock, user

pytestmark = pytest.mark.steps()


@pytest.fixture
def declared(funded):
    """ALP is in default, and the house holds its one swap."""
    clear(SWAP)
    declare("ALP")


def assert_leads_to_its_panel(thing, name):
    path, _, panel = thing.get_absolute_url().partition("#")
    assert f'id="{panel}"' in main_of(name, path)


def test_each_entry_of_the_registers_leads_to_its_panel_and_has_a_history(db):
    do("defaults/agents/", name="Corvane")
    do("defaults/appointments/", agent="Corvane", member="ALP")
    do("defaults/seats/", service="FX", user="alp.auth")
    for model in (Agent, Appointment, Seat):
        assert_leads_to_its_panel(model.objects.get(), "alp.auth")
    assert "Corvane is the outsourcing agent of ALP" in words_on("alp.auth", "/defaults/registers/")
    assert "ALP" not in words_on("brv.auth", "/defaults/registers/")


def test_what_the_house_has_taken_over_is_to_be_sold_and_not_ported(declared):
    page = f"/{close_out('ALP', 'RATES')}".replace("close-outs/", "")
    assert "Contracts remain in HOUSE-RATES-D1. They must be sold at auction." in words_on("risk", page)


def test_a_cap_leads_to_its_period(declared):
    assert_leads_to_its_panel(Cap.objects.get(member__code="BRV"), "brv.auth")


def test_an_auctions_notices_name_it_and_the_winner_is_told_once(declared):
    route = sell("HOUSE-RATES-D1", "2026-12-21T10:30", {"brv": -1000})
    number = route.split("/")[-2]
    auction = f"Auction {number}, of 1 RATES contract from the default of ALP,"
    opened = ("action", f"{auction} takes sealed bids until Mon 21 Dec 2026 10:30 CET.")
    won = (
        f"BRV-RATES-H has won auction {number}, and has its contracts. "
        "It receives GBP 1,000.00 with the next Morning Call."
    )
    assert inbox("chr.input", f"/{route}") == [opened, ("news", f"{auction} is sold to the highest bidder.")]
    assert inbox("brv.input", f"/{route}") == [opened, ("action", won)]
    assert "You won this auction." in words_on("brv.input", f"/{route}")
    assert "BRV" not in main_of("chr.input", f"/{route}")


def test_no_auction_is_offered_twice_and_one_with_no_bid_is_not_offered_for_award(declared):
    page = f"/{close_out('ALP', 'RATES')}".replace("close-outs/", "")
    assert "Open an auction" in words_on("risk", page)
    number = do(f"{book('HOUSE-RATES-D1')}auction/", closes_at="2026-12-21T10:30+01:00")["id"]
    assert "Open an auction" not in words_on("risk", page)
    set_clock("2026-12-21T10:30+01:00")
    assert "/award/" not in main_of("risk", f"/defaults/auctions/{number}/")
    titles = [each.title for each in needs.for_user(user("risk"), clock.now())]
    assert f"Cancel auction {number}, which had no bid" in titles


def test_a_merger_is_not_offered_with_one_account_to_merge(funded):
    clear(NDF | {"account": "CHR-FX-C1"})
    declare("CHR")
    route = close_out("CHR", "FX")
    do(f"{route}take-over/", accounts=["CHR-FX-C1"])
    assert "Merge DMAs" not in words_on("risk", f"/{route}".replace("close-outs/", ""))


def test_a_loss_is_the_sum_of_what_the_defaulter_the_house_and_survivors_bear_and_what_is_uncovered():
    stake = waterfall.Stake("ALP-FX-H", is_client=False, result=Decimal(-200), collateral=Decimal(50))
    mutual = {
        "house_layer": {"": Decimal(20)},
        "contributions": {"BRV-FX-H": Decimal(40)},
        "further_calls": {"BRV-FX-H": Decimal(30)},
        "haircuts": {"BRV-FX-H": Decimal(5)},
    }
    fall = waterfall.run([stake], Decimal(10), mutual)
    assert (fall.from_defaulter, fall.from_house, fall.from_survivors, fall.uncovered) == (60, 20, 75, 45)


def test_a_what_if_leads_with_what_the_house_and_survivors_would_bear(db, monkeypatch):
    stake = waterfall.Stake("ALP-FX-H", is_client=False, result=Decimal(-200), collateral=Decimal(50))
    fall = waterfall.run([stake], Decimal(10), {"house_layer": {"": Decimal(20)}, "contributions": {"X": Decimal(40)}})
    monkeypatch.setattr(what_if, "try_out", lambda **asked: [what_if.Prospect("ALP", "FX", "USD", fall, [])])
    said = words_on("risk", "/defaults/what-if/?stress=Flight+to+quality&times=1&members=ALP")
    assert "ALP in FX: the house would bear 20 USD, and survivors 40 USD. 80 USD would be uncovered." in said


def test_a_what_if_shows_its_worst_waterfall_first(db, monkeypatch):
    def prospect(service, loss):
        stake = waterfall.Stake(f"ALP-{service}-H", is_client=False, result=Decimal(-loss), collateral=Decimal(50))
        return what_if.Prospect("ALP", service, "USD", waterfall.run([stake], Decimal(10), {}), [])

    monkeypatch.setattr(what_if, "try_out", lambda **asked: [prospect("CDS", 1), prospect("FX", 200)])
    said = words_on("risk", "/defaults/what-if/?stress=Flight+to+quality&times=1&members=ALP")
    assert said.index("Waterfall of ALP in FX") < said.index("Waterfall of ALP in CDS")


def test_a_default_with_no_contracts_shows_what_closing_books_and_then_tells_its_members(funded):
    declare("ALP")
    page = f"/{close_out('ALP', 'FX')}".replace("close-outs/", "")
    assert "The defaulter bears 0.00 USD, the house 0.00 USD and survivors 0.00 USD." in words_on("risk", page)
    browser("risk").post(f"{page}close/")
    assert inbox("brv.input", page)[-1] == ("news", "The house has closed the default of ALP in FX.")
    assert "You bore none of this loss." in words_on("brv.input", page)
