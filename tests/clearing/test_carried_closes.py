"""Risk carries a missing close forward for a day."""

from datetime import date, timedelta

import pytest

from tests.clearing.helpers.figures import daily_cash, publish
from tests.house import (
    CDS,
    Api,
    breaches,
    browser,
    clear,
    feed,
    margin,
    run_morning,
    set_clock,
    work,
)


@pytest.fixture
def missing_close(funded):
    """The id of a CDS's spread, which lacks the close of Monday 21 December. Its two accounts have failed."""
    days = [date(2025, 6, 1) + timedelta(n) for n in range((date(2026, 12, 19) - date(2025, 6, 1)).days)]
    rows = [{"date": day, "kind": "spread", "name": "Real Co", "tenor": "5Y", "value": 100 + day.day} for day in days]
    Api("risk").upload("market", rows)
    clear(CDS | {"reference": "Real Co"})
    run_morning("2026-12-22")
    assert margin("ALP-CDS-H")["status"] == "failed"
    return Api("risk").list("market/series/", name="Real Co")[0]["id"]


def carry(series_id, name="risk", reason="The vendor is down."):
    return Api(name).post("market/observations/carry-forward/", series=[series_id], reason=reason)


def test_risk_carries_a_close_forward_and_each_figure_says_so(missing_close):
    response = browser("risk").post("/market/carry-forward/", {"series": missing_close, "reason": "Vendor is down."})
    assert response.status_code == 302
    work()
    note = "The Real Co spread for 2026-12-21 is the close before it, carried forward."
    assert margin("ALP-CDS-H")["status"] == "covered"
    assert margin("ALP-CDS-H")["estimates"] == [note]
    assert daily_cash("ALP-CDS-H")["2026-12-22"]["estimates"] == [note]
    assert note in browser("alp.view").get("/margin/accounts/ALP-CDS-H/").content.decode()
    (carried,) = Api("alp.view").list("market/observations/", name="Real Co", date="2026-12-21")
    assert carried["points"] == {"5Y": "118"}
    assert carried["carried_from"] == "2026-12-18"
    assert "Vendor is down." in browser("alp.view").get(f"/market/{missing_close}/").content.decode()
    assert "market.carried" in [each["action"] for each in feed("risk")]
    assert breaches() == {}


def test_the_real_close_replaces_a_carried_one_even_if_it_is_equal(missing_close):
    carry(missing_close)
    publish("spread", "Real Co", {21: 118}, tenor="5Y")
    assert margin("ALP-CDS-H")["estimates"] == []


def test_only_risk_carries_a_close_with_a_reason_once_and_for_one_day(missing_close):
    assert carry(missing_close, "operations").status_code == 403
    assert carry(missing_close, reason=" ").status_code == 400
    assert carry(missing_close + 999).json()["code"] == "unknown_series"
    assert carry(missing_close).status_code == 201
    assert carry(missing_close).json()["code"] == "not_missing"
    run_morning("2026-12-23")
    assert margin("ALP-CDS-H")["status"] == "failed"
    assert carry(missing_close).json()["code"] == "too_stale"


def test_a_close_can_be_carried_on_its_own_evening(missing_close):
    publish("spread", "Real Co", {21: 120}, tenor="5Y")
    set_clock("2026-12-22T19:29+01:00")
    assert carry(missing_close).json()["code"] == "not_missing"
    set_clock("2026-12-22T22:00+01:00")
    assert carry(missing_close).json()[0]["date"] == "2026-12-22"
