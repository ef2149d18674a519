"""Blending and a multilateral cycle, in a real browser against the real demo."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.helpers import blotter, confirm, go, press, preview
from tests.house import SWAP, table

pytestmark = pytest.mark.thorough


def test_a_three_member_cycle(sign_in):
    ring = [("ALP", "BRV"), ("BRV", "CHR"), ("CHR", "ALP")]
    trades = [
        SWAP
        | {
            "trade_id": f"RING{n}",
            "account": f"{payer}-RATES-H",
            "counterparty_account": f"{receiver}-RATES-H",
            "maturity_date": "2034-03-17",
        }
        for n, (payer, receiver) in enumerate(ring)
    ]
    staff = sign_in("operations")
    members = [sign_in(f"{code.lower()}.auth") for code, _ in ring]
    preview(staff, "Trades", table(trades))
    confirm(staff, "3 trades cleared")
    go(members[0], "Multilateral cycles")
    members[0].get_by_role("link", name="Ask for a member cycle").click()
    for name in ("Bravenholt", "Charrowgate"):
        members[0].get_by_label(name).check()
    press(members[0], "Open it")
    members[0].wait_for_url(re.compile(r"/cycles/\d+/"))
    address = members[0].url
    for at, page in enumerate(members):
        names = [blotter(page, f"RING{n % 3}").locator("a[href^='/contracts/NV']").inner_text() for n in (at, at - 1)]
        preview(
            page,
            "Cycle file",
            table([{"cycle": address.split("/")[-2], "action": "end", "contract_id": name} for name in names]),
        )
        confirm(page, "2 to end")
    staff.goto(address)
    press(staff, "Confirm the proposal")
    expect(staff.get_by_role("heading", level=1)).to_contain_text("Proposed")
    for page in members:
        page.goto(address)
        expect(page.get_by_role("main")).to_contain_text("Your part: 2 to end, 0 to register")
        press(page, "Accept irrevocably")
        expect(page.get_by_role("button", name="Accept irrevocably")).to_have_count(0)
    staff.reload()
    press(staff, "Effect it now")
    expect(staff.get_by_role("heading", level=1)).to_contain_text("Done")
    expect(blotter(members[2], "RING2")).to_have_count(0)


def test_a_blend_from_the_opportunities_page(sign_in, demo):
    page = sign_in("brv.input")
    go(page, "Opportunities")
    page.get_by_role("row").filter(has_text="BRV-RATES-C1").get_by_role("button", name="Net and blend").click()
    confirm(page, "")
    expect(page.locator("#outcome")).to_contain_text("RATES blends at the cut-off, Wed 23 Dec")
    assert demo.run("advance", "2026-12-24T00:00+01:00", "--no-reports").returncode == 0
    go(page, "Runs")
    page.get_by_role("row").filter(has_text="Blend").get_by_role("link").click()
    expect(page.get_by_role("heading", name="Proof Holds")).to_be_visible()
    expect(page.get_by_role("group", name="Gross notional before and after")).to_be_visible()
    expect(page.get_by_role("main")).to_contain_text("The blending fee for BRV-RATES-C1")
    assert demo.run("verify").returncode == 0
