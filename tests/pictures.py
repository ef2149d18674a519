"""`python -m tests.pictures ADDRESS` retakes the manual's pictures of the portal. It needs Chromium and ImageMagick.

Give it a new sandbox that is running. It compresses an account there, and moves the clock to the next morning.
"""

import argparse
import shutil
import subprocess
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

from tests.browser.helpers import go, press, running_chromium, signing_in

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "pictures"
WIDTH = 1440
MARGIN = 10
COLOURS = 96


def save(name: str, image: bytes) -> None:
    """Keep a picture with few colours and no time stamp, so that it is small and changes only with its page."""
    path = FOLDER / f"{name}.png"
    subprocess.run(
        ["convert", "png:-", "+dither", "-colors", str(COLOURS), "-strip", f"png8:{path}"], input=image, check=True
    )
    print(f"{path.name}: {path.stat().st_size // 1000} KB")


def take(name: str, last: Locator, *, with_frame: bool = False) -> None:
    """Picture a page from its top to the foot of one of its parts."""
    page = last.page
    expect(last).to_be_visible()
    page.wait_for_load_state("networkidle")
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur(); scrollTo({top: 0, behavior: 'instant'})")
    corner = page.locator("body" if with_frame else "main").bounding_box()
    foot = last.bounding_box()
    is_row = last.evaluate("part => part.matches('tr')")
    bottom = foot["y"] + foot["height"] + (0 if is_row else MARGIN)
    clip = {"x": corner["x"], "y": corner["y"], "width": WIDTH - corner["x"], "height": bottom - corner["y"]}
    save(name, page.screenshot(full_page=True, clip=clip, animations="disabled"))


def panel(page: Page, text: str) -> Locator:
    return page.locator(".panel").filter(has_text=text).last


def rows(page: Page) -> Locator:
    return page.locator("main table").last.locator("tbody tr")


def today(page: Page) -> None:
    press(page, "No thanks")
    expect(page.get_by_role("link", name="Take the tour")).to_be_hidden()
    take("today", panel(page, "The clearing day"), with_frame=True)


def positions(page: Page) -> None:
    go(page, "Positions")
    take("positions", panel(page, "DV01 by tenor"))


def affirming(page: Page) -> None:
    go(page, "Trades")
    page.get_by_label("Tick every row").check()
    take("affirm", rows(page).nth(1))


def margin(page: Page) -> None:
    go(page, "Margin/Overview")
    page.get_by_role("link", name="ALP-RATES-H").first.click()
    take("margin", panel(page, "Cover now"))


def moving_collateral(page: Page) -> None:
    go(page, "Today")
    page.get_by_role("link", name="Move collateral").click()
    page.get_by_label("Withdrawal").check()
    page.locator("#id_account").select_option("ALP-CDS-H")
    page.locator("#id_asset").select_option("EUR")
    page.get_by_label("Amount").press_sequentially("40m")
    expect(page.locator("main")).to_contain_text("40,000,000.00")
    take("move-collateral", panel(page, "Your reference"))


def reports(page: Page) -> None:
    go(page, "Reports/Reports")
    take("reports", panel(page, "All live contracts"))


def allocating(page: Page) -> None:
    go(page, "Allocation")
    rows(page).last.get_by_role("link", name="Allocate").click()
    for code in ("CHR-RATES-C1", "CHR-RATES-C2"):
        page.locator("#matches").get_by_role("button", name=code).click()
        expect(page.locator(f"input[value='{code}']")).to_be_visible()
    press(page, "Share equally")
    expect(page.locator("#notional-1")).not_to_have_value("")
    take("allocation", panel(page, "Save these parts as"))


def approving(page: Page) -> None:
    go(page, "Approval queue")
    take("approval-queue", rows(page).last)


def compressing(page: Page) -> None:
    go(page, "Opportunities")
    rows(page).filter(has_text="ALP-CDS-H").get_by_role("button", name="Review").click()
    press(page, "Confirm")
    page.get_by_role("link", name="Open the result").click()
    take("compression", panel(page, "Contracts, by currency"))


def paying(member: Page, treasury: Page) -> None:
    """Picture the next morning's calls, before the sandbox's banks have paid them."""
    go(member, "Timetable")
    tomorrow = datetime.fromisoformat(member.get_by_label("Or to").input_value()) + timedelta(days=1)
    member.get_by_label("Or to").fill(f"{tomorrow:%Y-%m-%d}T04:15")
    press(member, "Advance")
    expect(member.locator("#clock")).to_contain_text("04:15")
    go(member, "Calls")
    take("pay-a-call", panel(member, "How to pay"))
    go(treasury, "Calls")
    rows(treasury).first.get_by_role("checkbox").check()
    take("confirm-a-payment", rows(treasury).nth(2))


def retake(sign_in: Callable[..., Page]) -> None:
    """Take first the pictures that leave the books as they are."""
    member, fcm, treasury = (sign_in(name, width=WIDTH) for name in ("alp.input", "chr.input", "treasury"))
    today(member)
    positions(member)
    affirming(member)
    margin(member)
    moving_collateral(member)
    reports(member)
    allocating(fcm)
    approving(treasury)
    compressing(member)
    paying(member, treasury)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.pictures", description=__doc__)
    parser.add_argument("address", help="the address that the sandbox printed when it started")
    address = parser.parse_args().address.rstrip("/")
    if not shutil.which("convert"):
        parser.error("ImageMagick's convert is not on PATH.")
    with running_chromium() as chromium, signing_in(chromium, address) as sign_in:
        retake(sign_in)


if __name__ == "__main__":
    main()
