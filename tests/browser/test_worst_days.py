"""Defaults, in a real browser against the real demo. These come last, and move its clock on into January."""

from playwright.sync_api import expect

from tests.browser.test_main_job import go, press
from tests.browser.test_workflows_between_members import advance, follow, status


def test_a_names_auction_settles(sign_in, demo):
    staff, alp = sign_in("operations"), sign_in("alp.input")
    follow(staff, "The auction or the deliveries")
    staff.get_by_role("link", name="Record the auction").click()
    staff.get_by_label("Final price").first.fill("31.5")
    staff.get_by_label("Settles on").fill("2027-01-05")
    press(staff, "Record it")
    expect(staff.locator("dl")).to_contain_text("31.5%")
    advance(demo, "2027-01-05T04:00")
    go(alp, "Credit events")
    alp.get_by_role("link", name="Dunmarq Shipping ASA").click()
    status(alp, "Settled")
    # 4% of a contract for 10m, at a loss of 68.5%.
    expect(alp.get_by_role("main")).to_contain_text("274,000.00")
    assert demo.run("verify").returncode == 0
