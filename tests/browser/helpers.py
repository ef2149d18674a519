"""Finding the way round the portal in a browser."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from portal.web.menu import MENU

PATIENCE_MS = int(os.environ.get("NOVATE_PATIENCE_MS", "120000"))


@contextmanager
def running_chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("NOVATE_REQUIRE_BROWSER") else pytest.skip)("No Chromium was found on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield browser
        browser.close()


@contextmanager
def signing_in(chromium, address):
    """Gives a function that opens a user's page. No page may throw, break the policy, or load from another host."""
    contexts = []
    faults = []

    def open_page(username, width=1440):
        contexts.append(chromium.new_context(base_url=address, viewport={"width": width, "height": 900}))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith((address, "data:")) or faults.append(request.url))
        page.goto("/")
        page.get_by_label("Username").fill(username)
        page.get_by_label("Password").fill("novate-demo")
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", name="Today")).to_be_visible()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def go(page, label):
    """Open a tab by its label, through the entry of the menu that has it. `Margin/History` names both."""
    section, _, label = label.rpartition("/")
    entry = next(
        each for each in MENU if each.section == section or (not section and label in [tab.label for tab in each.tabs])
    )
    page.get_by_role("navigation", name="Main").get_by_role("link", name=entry.section).click()
    if len(entry.tabs) > 1:
        page.get_by_role("navigation", name=entry.section).get_by_role("link", name=label, exact=True).click()
    page.wait_for_load_state()


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()


def settle(page):
    """Wait until the page's scripts are listening, and htmx has taken in all that it has asked for."""
    page.wait_for_load_state()
    expect(page.locator(".htmx-request, .htmx-swapping, .htmx-settling")).to_have_count(0)


def start_upload(page, kind):
    go(page, "Today")
    page.get_by_role("link", name="Upload a file").click()
    page.get_by_role("main").get_by_role("link", name=kind, exact=True).click()


def preview(page, kind, data):
    start_upload(page, kind)
    page.get_by_label("File").set_input_files({"name": "ours", "mimeType": "text/plain", "buffer": data})
    press(page, "Preview")


def confirm(page, summary):
    expect(page.locator("#outcome")).to_contain_text(f"If you confirm: {summary}")
    press(page, "Confirm")
    expect(page.locator("#outcome")).to_contain_text(f"Done. {summary}")


def blotter(page, search):
    go(page, "Contracts")
    page.get_by_label("Id, UTI or name").fill(search)
    page.wait_for_url("**/*search=*")
    return page.locator("tbody tr")


def downloaded(page, link):
    with page.expect_download() as download:
        link.click()
    return download.value.path().read_bytes()


def advance(demo, to):
    assert demo.run("advance", f"{to}+01:00", "--no-reports").returncode == 0


def follow(page, need):
    """Press the button of a line on Today, which may be among those that are folded away."""
    go(page, "Today")
    needs = page.locator("#needs")
    for fold in needs.locator("summary").all():
        fold.click()
    needs.get_by_role("link", name=need).first.click()
    page.wait_for_load_state()


def status(page, text):
    expect(page.get_by_role("heading", level=1)).to_contain_text(text)
