import pytest

from tests.browser.helpers import running_chromium, signing_in


# Playwright runs an event loop, beside which Django's ORM refuses to work. So it lasts for one module only.
@pytest.fixture(scope="module")
def chromium():
    with running_chromium() as browser:
        yield browser


@pytest.fixture
def sign_in(chromium, demo):
    """Opens a page of the real demo for one of its users."""
    with signing_in(chromium, demo.address) as open_page:
        yield open_page
