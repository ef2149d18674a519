"""What the pages' scripts do, in a real browser against the real demo. These come first, and leave its clock alone."""

import re

from playwright.sync_api import expect

from tests.browser.helpers import follow, go, press, settle


def column(page, heading):
    return page.locator(f"tbody td[data-label='{heading}']")


def expect_only(cells, text):
    expect(cells.filter(has_not_text=text)).to_have_count(0)
    expect(cells.first).to_contain_text(text)


def test_the_menu_counts_what_waits_and_the_browser_keeps_the_readers_choices(sign_in):
    page = sign_in("alp.input")
    menu = page.get_by_role("navigation", name="Main")
    # BRV's trades are all that wait for ALP in its portfolio.
    expect(page.locator("#needs li").filter(has_text="Affirm 2 trades")).to_have_count(1)
    expect(menu.get_by_role("link", name="Portfolio")).to_contain_text(re.compile(r"Portfolio\s*1 waiting"))
    expect(menu.get_by_role("link", name="Reports")).to_have_text("Reports")

    offer = page.get_by_role("complementary", name="Tour")
    expect(offer).to_be_visible()
    press(page, "No thanks")
    expect(offer).to_be_hidden()

    root = page.locator("html")
    expect(root).to_have_attribute("data-bs-theme", "light")
    press(page, "alp.input")
    press(page, "Light or dark")
    expect(root).to_have_attribute("data-bs-theme", "dark")

    page.reload()
    expect(page.get_by_role("heading", name="Needs you")).to_be_visible()
    expect(offer).to_be_hidden()
    expect(root).to_have_attribute("data-bs-theme", "dark")

    press(page, "alp.input")
    press(page, "Sign out")
    expect(page.get_by_label("Username")).to_be_visible()
    expect(root).to_have_attribute("data-bs-theme", "dark")


def test_a_list_follows_its_filters_and_keeps_them_as_a_view(sign_in):
    page = sign_in("alp.input")
    go(page, "Contracts")
    product = page.get_by_role("combobox", name="Product")
    expect(page.get_by_role("button", name="Filter", exact=True)).to_be_hidden()
    product.select_option("NDF")
    page.wait_for_url("**/*product=NDF*")
    expect_only(column(page, "Account"), "ALP-FX-")
    product.select_option("CDS")
    page.wait_for_url("**/*product=CDS*")
    expect_only(column(page, "Account"), "ALP-CDS-")
    page.go_back()
    expect_only(column(page, "Account"), "ALP-FX-")
    expect(product).to_have_value("NDF")
    settle(page)

    expect(column(page, "UTI")).to_have_count(0)
    page.locator("summary", has_text="Columns").click()
    page.get_by_label("Show UTI").check()
    expect(column(page, "UTI").first).to_be_visible()
    page.get_by_label("Show Trade id").uncheck()
    expect(column(page, "Trade id")).to_have_count(0)
    page.keyboard.press("Escape")
    page.locator("summary", has_text="Saved views").click()
    page.get_by_label("Save these filters").fill("Forwards by UTI")
    press(page, "Save view")
    expect(page.get_by_role("alert")).to_contain_text("is saved")

    go(page, "Contracts")
    expect(column(page, "Trade id").first).to_be_visible()
    page.locator("summary", has_text="Saved views").click()
    page.get_by_role("link", name="Forwards by UTI").click()
    expect(column(page, "UTI").first).to_be_visible()
    expect(column(page, "Trade id")).to_have_count(0)
    expect_only(column(page, "Account"), "ALP-FX-")


def test_ticked_contracts_move_to_a_desk(sign_in):
    page = sign_in("alp.input")
    go(page, "Contracts")
    page.get_by_role("combobox", name="Product").select_option("NDF")
    page.wait_for_url("**/*product=NDF*")
    first, _, third, *_ = column(page, "Contract").all_inner_texts()
    for name in (first, third):
        page.get_by_label(f"Tick {name}").check()
    press(page, "Move ticked to a desk")
    page.get_by_label("New desk").fill("NIGHT")
    press(page, "Move")
    expect(page.get_by_role("alert")).to_contain_text("Moved 2 contracts")
    expect(page.get_by_role("combobox", name="Product")).to_have_value("NDF")
    page.goto("/contracts/?desk=NIGHT")
    expect(column(page, "Contract")).to_have_text([first, third])


def test_the_allocation_form_adds_parts_keeps_the_remainder_and_saves_a_split(sign_in):
    page = sign_in("chr.input")
    follow(page, "Allocate USD 90,000,000.00")
    settle(page)
    remainder = page.locator("#remainder")
    accounts = page.get_by_label("Account, part")
    expect(remainder).to_contain_text("Remainder 90,000,000.00")
    page.get_by_label("Account, part 1").fill("CHR-RATES-C1")
    page.get_by_label("Notional, part 1").fill("22.5m")
    expect(remainder).to_contain_text("Remainder 67,500,000.00")

    page.get_by_label("Find a client").fill("rates-c2")
    matches = page.locator("#matches").get_by_role("button")
    expect(matches).to_have_count(1)
    settle(page)
    matches.click()
    expect(page.get_by_label("Account, part 2")).to_have_value("CHR-RATES-C2")
    settle(page)
    page.get_by_label("Or percent, part 2").fill("80")
    expect(remainder).to_contain_text("Over the order by 4,500,000.00")
    page.get_by_label("Or percent, part 2").fill("75")
    expect(remainder).to_contain_text("Remainder 0.00")

    rows = accounts.count()
    press(page, "Add a part")
    expect(accounts).to_have_count(rows + 1)
    expect(page.get_by_label("Notional, part 1")).to_have_value("22.5m")
    settle(page)
    page.get_by_label("Save these parts as").fill("A quarter and the rest")
    press(page, "Save")
    expect(page.locator("#splits")).to_contain_text("A quarter and the rest is saved.")

    follow(page, "Allocate USD 90,000,000.00")
    settle(page)
    expect(remainder).to_contain_text("Remainder 90,000,000.00")
    press(page, "Apply A quarter and the rest")
    expect(remainder).to_contain_text("Remainder 0.00")
    press(page, "Preview the notice")
    parts = page.get_by_role("region", name="Parts").locator("tbody tr")
    expect(parts).to_contain_text(["CHR-RATES-C1", "CHR-RATES-C2"])
    expect(parts).to_contain_text(["22,500,000.00", "67,500,000.00"])
