"""What the pages of daily prices say, and which steps they offer."""

from decimal import Decimal

import pytest

from clearing.prices.models import Cross, Requirement
from clearing.prices.selectors import needs
from clearing.prices.services import crosses
from portal import clock
from tests.clearing.helpers.prices import close_window, crossing, open_window
from tests.clearing.helpers.reading import hover_values, inbox, words_on
from tests.house import Api, browser, do, moment, set_clock, user

pytestmark = pytest.mark.steps("prices")


@pytest.fixture
def cross(held):
    """BRV must sell ALP 2m of protection at 100.6, and pay 0.6 points and a day's coupon: 12,000 + 55.56."""
    do("prices/firm-days/", "risk", date="2026-12-21")
    open_window()
    crossing()
    close_window()
    return Cross.objects.get()


def test_a_cross_that_is_marked_as_missed_cannot_be_confirmed_by_a_request_that_began_in_time(cross):
    crosses.mark_missed(moment("2026-12-22T19:31+01:00"))
    set_clock("2026-12-22T19:30+01:00")
    refused = Api("brv.input").post(f"prices/crosses/{cross.pk}/confirm/", trade_reference="TRI-1")
    assert refused.json()["code"] == "too_late"
    assert Cross.objects.get().status == "missed"
    assert inbox("brv.input", "/prices/misses/")[0][0] == "urgent"


def test_each_side_sees_its_own_payment_and_can_confirm_only_in_time(cross):
    page = cross.get_absolute_url()
    assert "Pay 12,055.56 EUR" in words_on("brv.input", page)
    assert "Receive 12,055.56 EUR" in words_on("alp.input", page)
    (need,) = needs.for_user(user("brv.input"), clock.now())
    assert need.text.startswith("Sell ALP EUR 2.00m of protection on Vantrelle")
    assert "Confirm execution" in words_on("alp.input", page)
    set_clock("2026-12-22T19:31+01:00")
    assert "Confirm execution" not in words_on("alp.input", page)


def test_a_prices_chart_gives_each_bid_and_ask_on_hover_and_names_only_the_readers(cross):
    page = cross.fixing.get_absolute_url()
    assert hover_values("chr.input", page) == {
        "Your quote, CHR bid 100.2000",
        "Your quote, CHR ask 101.1000",
        "Others, Other bid 99.6000",
        "Others, Other ask 100.4000",
        "Others, Other bid 100.8000",
        "Others, Other ask 101.4000",
    }
    assert "Quotes, BRV bid 100.8000" in hover_values("risk", page)
    assert "Clean price, in points" in words_on("risk", page)


def test_a_quote_is_typed_as_in_a_file(held):
    open_window()
    required = Requirement.objects.get(member__code="ALP")
    browser("alp.input").post("/prices/", {f"{required.pk}-bid": "99,62", f"{required.pk}-ask": "100.375"})
    required.refresh_from_db()
    assert (required.bid, required.ask) == (Decimal("99.62"), Decimal("100.375"))
    assert "Every product is quoted." in words_on("alp.input", "/prices/")
    assert "Waiting for BRV, CHR." in words_on("risk", "/prices/")
