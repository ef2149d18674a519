"""What a series' page leads with, and when a close can be carried forward."""

from clearing.market.models import Series
from tests.clearing.helpers.reading import hover_values, words_on
from tests.house import Api


def upload(kind, name, figures_by_tenor):
    """Upload closes from Wednesday 16 December 2026 on, and return the series' page."""
    rows = [
        {"date": f"2026-12-{day}", "kind": kind, "name": name, "tenor": tenor, "value": value}
        for tenor, figures in figures_by_tenor.items()
        for day, value in enumerate(figures, start=16)
    ]
    assert Api("risk").upload("market", rows)["errors"] == []
    return Series.objects.get(name=name).get_absolute_url()


def test_a_series_leads_with_its_latest_close_and_a_chart_of_the_days_that_are_filtered(db):
    page = upload("fx", "EUR/NOK", {"": ["11.5012", "11.6534", "11.6"]})
    said = words_on("alp.view", page)
    assert "Latest close 11.6 NOK per EUR Fri 18 Dec 2026: down 0.0534 since Thu 17 Dec" in said
    assert "Highest in the chart 11.6534 Thu 17 Dec 2026" in said
    assert "EUR/NOK, Wed 16 Dec 2026: 11.5012" in hover_values("alp.view", page)
    assert "Latest close 11.6534 " in words_on("alp.view", f"{page}?until=2026-12-17")
    assert "Latest close" not in words_on("alp.view", f"{page}?until=2026-12-01")


def test_a_curve_is_drawn_by_tenor_beside_an_earlier_close(db):
    page = upload("spread", "Real Co", {"1Y": ["50", "52"], "5Y": ["100", "104"]})
    assert hover_values("alp.view", page) == {
        "Wed 16 Dec 2026, 1Y, 50",
        "Wed 16 Dec 2026, 5Y, 100",
        "Thu 17 Dec 2026, 1Y, 52",
        "Thu 17 Dec 2026, 5Y, 104",
    }


def test_the_form_to_carry_a_close_forward_is_shown_only_while_one_can_be(db):
    assert "There is nothing to carry." in words_on("risk", "/market/carry-forward/")
    upload("spread", "Real Co", {"5Y": ["100", "104"]})
    assert "Real Co CDS spread: use 2026-12-17 for 2026-12-18" in words_on("risk", "/market/carry-forward/")
