"""A Firm Day, in a real browser against the real demo. It moves the clock to the evening of 24 December."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.browser.helpers import advance, follow, go, press, status

PRODUCT = "Europe Main Series 45 2031-06-20 EUR 100bp"

pytestmark = pytest.mark.thorough


def test_prices_on_a_firm_day_cross(sign_in, demo):
    risk, alp, brv = (sign_in(name) for name in ("risk", "alp.input", "brv.input"))
    risk.goto("/prices/firm-days/new/")
    risk.get_by_label("Date").fill("2026-12-24")
    press(risk, "Choose it")
    # The draw may have chosen it first.
    expect(risk.get_by_role("main")).to_contain_text(re.compile("2026-12-24|is a Firm Day already"))
    advance(demo, "2026-12-24T17:00")

    follow(alp, "CDS products")
    last = Decimal(alp.get_by_role("row").filter(has_text=PRODUCT).get_by_role("cell").nth(1).inner_text())
    alp.get_by_label(f"Mid, {PRODUCT}").fill(str(last / 10))
    press(alp, "Submit quotes")
    expect(alp.get_by_role("main")).to_contain_text("If you mean it, send it again as confirmed")
    for page, mid in ((alp, last + 1), (brv, last - 1)):
        go(page, "Daily prices")
        page.get_by_label(f"Mid, {PRODUCT}").fill(str(mid))
        press(page, "Submit quotes")
        expect(page.get_by_role("alert")).to_contain_text("1 quote taken")
        expect(page.get_by_role("main")).not_to_contain_text("Firm Day")

    advance(demo, "2026-12-24T17:36")
    go(alp, "Daily prices")
    status(alp, "Firm Day")
    for page in (alp, brv):
        follow(page, re.compile(f"Confirm cross trade .* {PRODUCT}"))
        expect(page.locator("dl")).to_contain_text(re.compile(rf"Sells protection\s*Alpenmoor.*Price\s*{last}", re.S))
        page.get_by_label("The trade's reference in the warehouse").fill("TRI-1")
        press(page, "Confirm execution")
    status(brv, "Confirmed")
    brv.get_by_role("link", name=PRODUCT).click()
    expect(brv.get_by_role("img", name="Each quote, from bid to ask")).to_contain_text("Your quote")
