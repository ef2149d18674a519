"""Defaults, in a real browser against the real demo. These come last, and move its clock on into January."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.browser.helpers import advance, follow, go, press, status

pytestmark = pytest.mark.thorough


def test_a_names_auction_settles(sign_in, demo):
    staff = sign_in("operations")
    alp = sign_in("alp.input")
    follow(staff, re.compile("Record the auction.*Dunmarq"))
    staff.get_by_role("link", name="Record the auction").click()
    staff.get_by_label("Final price").first.fill("31.5")
    staff.get_by_label("Settles on").fill("2027-01-05")
    press(staff, "Record it")
    expect(staff.locator("dl")).to_contain_text("31.5%")
    advance(demo, "2027-01-05T04:00")
    go(alp, "Credit events")
    alp.get_by_role("link", name="Dunmarq Shipping ASA").first.click()
    status(alp, "Settled")
    cells = alp.get_by_role("row").filter(has_text="ALP-CDS-H").first.get_by_role("cell").all_inner_texts()
    notional, paid = (Decimal(re.sub("[^-0-9.]", "", each)) for each in cells[3:5])
    assert paid == notional * Decimal("0.685") != 0
    assert demo.run("verify").returncode == 0


def test_a_rehearsed_default_is_auctioned_and_closed(sign_in, demo):
    advance(demo, "2027-01-05T10:00")
    risk = sign_in("risk")
    brv = sign_in("brv.input")
    go(risk, "Defaults")
    risk.get_by_role("link", name="Rehearse a default").click()
    risk.get_by_label("Member").select_option("HVN")
    risk.get_by_label("Stress").select_option("Flight to quality")
    risk.get_by_label("Times its size").fill("3")
    press(risk, "Default it")
    status(risk, "Declared")
    advance(demo, "2027-01-06T04:00")
    risk.get_by_role("link", name="RATES", exact=True).click()
    expect(risk.get_by_role("img", name="Each layer of the waterfall")).to_be_visible()
    risk.get_by_role("link", name="Open an auction").click()
    risk.get_by_label("Bids close").fill("2027-01-06T04:30")
    press(risk, "Open it")
    expect(risk.get_by_role("main")).to_contain_text("They are sealed")

    follow(brv, re.compile("Bid in auction .* RATES contracts"))
    brv.get_by_role("link", name="Bid", exact=True).click()
    brv.get_by_label("Price").fill("1")
    press(brv, "Seal the bid")
    advance(demo, "2027-01-06T04:30")
    follow(risk, "Award auction 1")
    press(risk, "Award it to the highest bid")
    expect(risk.get_by_role("row").filter(has_text="Accepted")).to_contain_text("BRV-RATES-H")
    expect(risk.get_by_role("row").filter(has_text="DLM-RATES-H")).to_be_visible()

    advance(demo, "2027-01-07T09:30")
    follow(risk, re.compile("Close .*default of HVN.*RATES"))
    press(risk, "Book the waterfall and close")
    status(risk, "Closed")
    assert demo.run("verify").returncode == 0
