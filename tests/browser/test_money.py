"""A member's treasurer and the house's treasury, in a real browser against the real demo."""

from playwright.sync_api import expect

from tests.browser.helpers import follow, go, press
from tests.collateral.books import CORE, OTHER


def test_a_bond_substitution_from_entry_to_statement(sign_in):
    maker = sign_in("alp.input")
    checker = sign_in("alp.auth")
    treasury = sign_in("treasury")
    go(maker, "Balances")
    maker.get_by_role("row").filter(has_text=CORE).get_by_role("link", name="Move").click()
    expect(maker.locator(".effect")).to_contain_text("The most that can be taken out")
    maker.get_by_label("Amount").fill("4m")
    maker.get_by_label("Lodge instead").select_option(OTHER)
    maker.get_by_label("How much of it").fill("4.5m")
    expect(maker.locator(".effect")).to_contain_text("Value after haircut of 8.5%")
    expect(maker.locator(".effect")).to_contain_text("Room under the limit for Other sovereigns")
    press(maker, "Enter instruction")
    expect(maker.get_by_role("alert")).to_contain_text("Entered")

    follow(checker, f"substitution of {CORE} 4,000,000.00")
    press(checker, "Authorise")
    expect(checker.get_by_role("alert")).to_contain_text("Authorised")
    go(treasury, "Approval queue")
    treasury.get_by_role("row").filter(has_text=f"4,500,000.00 {OTHER}").get_by_role("checkbox").check()
    press(treasury, "Approve the ticked")
    expect(treasury.get_by_role("alert")).to_contain_text("Settled: 1 instruction")

    maker.reload()
    maker.get_by_role("link", name="that day's statement").click()
    expect(maker.get_by_role("row").filter(has_text="Substitution")).to_contain_text(["-4,000,000.00", "4,500,000.00"])
    expect(maker.get_by_role("row").filter(has_text=f"Closing balance of {CORE}")).to_contain_text("16,000,000.00")


def test_from_the_margin_page_to_a_what_if(sign_in):
    page = sign_in("brv.input")
    page.get_by_role("link", name="BRV-FX-H", exact=True).click()
    expect(page.get_by_role("img", name="The requirement over time")).to_be_visible()
    expect(page.get_by_role("heading", name="The contracts that drive it")).to_be_visible()
    page.get_by_role("main").get_by_role("link", name="What if").click()
    page.get_by_label("Direction, trade 1").select_option("long")
    typed = {"Index, reference or pair": "USD/INR", "Notional": "90bn", "Rate in %, or forward": "90"}
    for label, text in (typed | {"Start, or NDF fixing": "2027-06-14", "Maturity": "2027-06-16"}).items():
        page.get_by_label(f"{label}, trade 1").fill(text)
    press(page, "Calculate")
    expect(page.get_by_role("main")).to_contain_text("Trade 1: It would raise the margin requirement of BRV-FX-H")
