import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = int(os.environ.get("NOVATE_PATIENCE_MS", "120000"))


# Playwright runs an event loop, beside which Django's ORM refuses to work. So it lasts for one module only.
@pytest.fixture(scope="module")
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        (pytest.fail if os.environ.get("NOVATE_REQUIRE_BROWSER") else pytest.skip)("No Chromium was found on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield browser
        browser.close()


@pytest.fixture
def sign_in(chromium, demo):
    """Opens a page for a demo user. The test fails if a page throws, breaks the policy, or loads from another host."""
    contexts, faults = [], []

    def open_page(username, width=1440):
        contexts.append(chromium.new_context(base_url=demo.address, viewport={"width": width, "height": 900}))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on(
            "request", lambda request: request.url.startswith((demo.address, "data:")) or faults.append(request.url)
        )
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
