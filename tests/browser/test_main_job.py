"""The member's main job, in a real browser against the real demo and its workers."""

import csv
import io
import re

from playwright.sync_api import expect

from tests import messages
from tests.browser.helpers import blotter, confirm, downloaded, follow, go, press, preview, settle, start_upload
from tests.house import CDS, SWAP, table


def removed_in(election_preview):
    return int(re.search(r"would remove ([\d,]+) of", election_preview.inner_text())[1].replace(",", ""))


def test_every_role_has_work_waiting(sign_in):
    for username in ("alp.input", "brv.auth", "chr.input", "source", "treasury", "operations", "risk", "admin"):
        page = sign_in(username, width=390)
        expect(page.locator("#needs li").first).to_be_visible()


def test_from_a_clearing_message_to_the_reports(sign_in, demo):
    source = sign_in("source")
    alp = sign_in("alp.input")
    brv = sign_in("brv.input")

    # 1. Clear trades: FpML with unknown parties, a table, and a member's own submission.
    preview(source, "Trades", messages.message(messages.swap(), messages.swap("b", "a", notional="5000000")))
    source.get_by_label("Which account is NORTHBANK?").select_option("ALP-RATES-H")
    source.get_by_label("Which account is SOUTHBANK?").select_option("BRV-RATES-H")
    press(source, "Preview again")
    confirm(source, "2 trades cleared")
    credit = CDS | {"reference": "Walkthrough SA"}
    bunched = SWAP | {"trade_id": "W3", "account": "CHR-RATES-S1"}
    preview(source, "Trades", table([credit | {"trade_id": "W1"}, bunched]))
    confirm(source, "2 trades cleared")
    preview(alp, "Trades", table([credit | {"trade_id": "W2", "direction": "sell", "notional": "3000000"}]))
    confirm(alp, "0 trades cleared, 1 waiting")
    follow(brv, "Affirm 1 trade. From ALP")
    brv.get_by_label("Tick W2").check()
    press(brv, "Affirm ticked")
    expect(brv.get_by_role("alert")).to_have_text("1 trade affirmed and cleared.")
    blotter(alp, "F1").get_by_role("link").first.click()
    expect(alp.locator("main")).to_contain_text("Pay 25,000,000.00 EUR")
    expect(alp.locator("main")).to_contain_text("601,250.00 EUR")  # A full year at 2.405%.
    swaps = alp.locator("dt:text('Netting key') + dd").inner_text()

    # 2. Configure automatic compression.
    go(alp, "Automatic compression")
    alp.get_by_role("link", name="ALP-RATES-H").click()
    settle(alp)
    foreseen = alp.locator("#preview")
    alp.get_by_label("Off", exact=True).check()
    expect(foreseen).to_contain_text("Nothing runs while it is off")
    alp.get_by_label("Daily").check()
    expect(foreseen).to_contain_text("the run of Tue 22 Dec 2026 would remove")
    with_every_desk = removed_in(foreseen)
    alp.get_by_label("OPTIONS").check()
    expect(foreseen).not_to_contain_text(f"would remove {with_every_desk:,} of")
    assert 0 < removed_in(foreseen) < with_every_desk
    press(alp, "Save election")
    expect(alp.get_by_role("alert")).to_contain_text("applies from Tue 22 Dec 2026")

    # 3. Compress: ticked in the blotter, and by an order file.
    expect(blotter(alp, "Walkthrough")).to_have_count(2)
    alp.get_by_label("Tick every row").check()
    press(alp, "Compress ticked")
    confirm(alp, "2 contracts in 1 group net to 1.")
    expect(blotter(alp, "Walkthrough")).to_contain_text(["7,000,000.00"])
    start_upload(alp, "Compression order")
    preview(alp, "Compression order", downloaded(alp, alp.get_by_role("link", name="sample XLSX")))
    confirm(alp, "")

    # 4. Allocate a bunched order.
    fcm = sign_in("chr.input")
    order = blotter(fcm, "W3").get_by_role("link").first.inner_text()
    shares = [
        {"contract_id": order, "account": f"CHR-RATES-C{n}", "percent": percent} for n, percent in ((1, 50), (2, 30))
    ]
    preview(fcm, "Allocation notice", table(shares))
    confirm(fcm, "1 notice carried out")
    expect(blotter(fcm, "W3").filter(has_text="CHR-RATES-S1")).to_contain_text("2,000,000.00")

    # 5. Deposit and withdraw cash.
    authoriser = sign_in("alp.auth")
    treasury = sign_in("treasury")
    for kind, amount, shown in (("Deposit", "2.5m", "2,500,000.00"), ("Withdrawal", "400000", "400,000.00")):
        go(alp, "Instructions")
        alp.get_by_role("link", name="Move collateral").click()
        alp.get_by_label(kind).check()
        alp.locator("#id_account").select_option("ALP-CDS-H")
        alp.locator("#id_asset").select_option("GBP")
        alp.get_by_label("Amount").fill(amount)
        press(alp, "Enter instruction")
        expect(alp.get_by_role("alert")).to_contain_text("Entered")
        follow(authoriser, f"{kind} of GBP {shown}")
        press(authoriser, "Authorise")
        expect(authoriser.get_by_role("alert")).to_contain_text("Authorised")
        go(treasury, "Approval queue")
        treasury.get_by_role("row").filter(has_text=f"{shown} GBP").get_by_role("button", name="Approve").click()
        expect(treasury.get_by_role("alert")).to_contain_text("Settled")
    go(alp, "Balances")
    expect(alp.get_by_role("row").filter(has_text="ALP-CDS-H").filter(has_text="GBP")).to_contain_text("2,100,000.00")

    # 6. The timetable runs the election and publishes the reports.
    alp.get_by_role("link", name="Advance the clock").click()
    press(alp, "Next morning")
    expect(alp.get_by_title("The business date")).to_have_text("Tue 22 Dec 2026")
    expect(alp.locator("#clock")).to_have_text("10:00 CET")
    expect(blotter(alp, swaps).filter(has_text="2.405%")).to_contain_text(["20,000,000.00"])

    def reports(name, day):
        alp.goto(f"/reports/?date={day}&report={name}")
        links = alp.get_by_role("row").get_by_role("link", name="CSV").all()
        return [row for link in links for row in csv.DictReader(io.StringIO(downloaded(alp, link).decode()))]

    assert [
        row["notional"] for row in reports("cleared-trades", "2026-12-22") if row["reference"] == "Walkthrough SA"
    ] == ["7000000.00"]
    assert {"F1", "F2", "W1", "W2"} <= {row["trade_id"] for row in reports("bilateral-trades", "2026-12-21")}
    assert {"F1", "F2"} <= {
        row["trade_id"] for row in reports("compression-results", "2026-12-22") if row["action"] == "terminated"
    }
    assert {"2500000.00", "400000.00", "2100000.00"} <= {row["amount"] for row in reports("ac0111e", "2026-12-21")}
    assert demo.run("verify").returncode == 0
