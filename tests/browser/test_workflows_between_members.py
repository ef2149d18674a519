"""Allocation, backloading and porting, in a real browser against the real demo. These move its clock into January."""

import re

import pytest
from playwright.sync_api import expect

from clearing.demo.services.clients import CONSENT
from tests.browser.helpers import advance, confirm, downloaded, follow, go, press, preview, status
from tests.house import CDS, SWAP, table

pytestmark = pytest.mark.thorough


def test_an_allocation_across_two_fcms_and_its_return(sign_in, demo):
    advance(demo, "2026-12-24T18:00")
    staff, giver, taker = (sign_in(name) for name in ("operations", "chr.input", "fnw.input"))
    preview(staff, "Trades", table([SWAP | {"trade_id": "BUNCH", "account": "CHR-RATES-S1", "notional": "7m"}]))
    confirm(staff, "1 trade cleared")
    follow(giver, "USD 7,000,000.00")
    for part, (account, percent) in enumerate((("CHR-RATES-C1", "60"), ("FNW-RATES-C2", "40")), start=1):
        giver.get_by_label(f"Account, part {part}").fill(account)
        giver.get_by_label(f"Or percent, part {part}").fill(percent)
    press(giver, "Preview the notice")
    press(giver, "Send the notice")
    expect(giver.get_by_role("main")).to_contain_text("It waits for FNW")
    follow(taker, "USD 2,800,000.00")
    expect(taker.get_by_role("main")).not_to_contain_text("CHR-RATES")
    press(taker, "Accept")
    status(taker, "Done")
    taker.get_by_role("link", name="Return it as wrong").click()
    taker.get_by_label("What was wrong with it").fill("It is for another fund")
    press(taker, "Ask for its return")
    status(taker, "Waiting")
    follow(giver, re.compile("reject return .* USD 2,800,000.00"))
    press(giver, "Accept")
    status(giver, "Done")
    follow(giver, re.compile("Allocate USD 2,800,000.00.* in CHR-RATES-S1"))
    expect(giver.get_by_role("main")).to_contain_text("you may allocate more than that")


def test_a_weekly_backloading_cycle_and_a_full_port(sign_in, demo):
    """Both take Monday to Thursday, so they share the days."""
    staff, alp, brv, receiver, signatory = (
        sign_in(name) for name in ("operations", "alp.input", "brv.input", "dlm.input", "dlm.auth")
    )
    preview(staff, "Gold Records", table([CDS | {"trade_id": f"GOLD{n}", "trade_date": "2026-09-01"} for n in (1, 2)]))
    confirm(staff, "2 records new")
    advance(demo, "2026-12-28T10:00")

    follow(alp, "to backload this week")
    report = downloaded(alp, alp.get_by_role("link", name="Download your report"))
    preview(alp, "Eligibility report", b"".join(line for line in report.splitlines(True) if b"GOLD2" not in line))
    confirm(alp, "1 transaction chosen")
    follow(brv, "to backload this week")
    press(brv, "Choose all")
    expect(brv.get_by_role("row").filter(has_text="GOLD2")).to_contain_text("Chosen")

    go(receiver, "Porting")
    receiver.get_by_role("link", name="Full transfer").click()
    receiver.get_by_label("The client's account at the carrying member").fill("BRV-RATES-C1")
    receiver.get_by_label("Your account for the client").select_option("DLM-RATES-C3")
    receiver.get_by_label("The client wishes to transfer its assets").check()
    receiver.get_by_label("signed consent").set_input_files(
        {"name": "c.pdf", "mimeType": "application/pdf", "buffer": CONSENT}
    )
    receiver.get_by_label("Your position").fill("Client services")
    press(receiver, "Sign as first signatory")
    status(receiver, "Unsigned")
    follow(signatory, re.compile("Sign the form of .* Full transfer for Osselby"))
    signatory.get_by_label("Your position").fill("Director")
    press(signatory, "Sign as second signatory")
    status(signatory, "Notified")

    advance(demo, "2026-12-30T12:01")
    brv.reload()
    expect(brv.get_by_role("heading", name="Simulated margin")).to_be_visible()
    follow(signatory, re.compile("Consent to .* Full transfer for Osselby"))
    expect(signatory.get_by_label("Decline EUR")).to_be_visible()
    press(signatory, "Consent irrevocably")
    expect(signatory.get_by_role("main")).to_contain_text("DLM consented")

    advance(demo, "2026-12-31T09:05")
    brv.reload()
    expect(brv.get_by_role("row").filter(has_text="GOLD1")).to_contain_text("Novated")
    expect(brv.get_by_role("row").filter(has_text="GOLD2")).to_contain_text("Left out")
    receiver.reload()
    status(receiver, "Done")
    expect(receiver.get_by_role("heading", name="Assets that moved")).to_be_visible()
    assert demo.run("verify").returncode == 0
