"""axe on every page that has a user, at the width of a desk and of a phone."""

import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

from portal.models import User
from portal.roles import MEMBERS
from tests import walking
from tests.installations import Installation, url_of_the_test_database
from tests.portal.visitors import Visitor, expectations

PARTS = 2
SERIOUS = ("serious", "critical")


@pytest.fixture(scope="module", autouse=True)
def orm_beside_playwright():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        yield


@pytest.fixture
def site(stored, scratch, settings):
    installation = Installation(
        scratch / "pages", DATABASE_URL=url_of_the_test_database(), NOVATE_SECRET_KEY=settings.SECRET_KEY
    )
    installation.start("demo", "--only", "web")
    yield installation
    installation.stop()


@pytest.mark.parametrize("part", range(PARTS))
def test_axe_finds_nothing_serious_and_nothing_is_wider_than_a_phone(site, chromium, part):
    visitors = [Visitor(each) for each in ("nobody", "authoriser", "operations", "risk", "treasury", "member_admin")]
    expected = expectations()
    faults = set()
    seen = 0
    context = chromium.new_context(base_url=site.address)
    page = context.new_page()
    page.on("console", lambda said: "Content Security Policy" in said.text and faults.add((page.url, said.text[:200])))
    pages = [each for each in walking.routes() if not each.is_api and expected.get(("GET", each.template))]
    for route in pages[part::PARTS]:
        address, _, member = walking.address(route)
        User.objects.filter(username__startswith="as.", role__in=MEMBERS).update(member=member)
        for visitor in [each for each in visitors if each.name in expected["GET", route.template]][
            : 1 + ("{" in route.template)
        ]:
            context.clear_cookies()
            context.add_cookies(
                [{"name": name, "value": each.value, "url": site.address} for name, each in visitor.cookies.items()]
            )
            if "<html" not in context.request.get(address).body()[:200].decode("latin1"):
                continue
            page.set_viewport_size({"width": 1280, "height": 800})
            page.goto(address)
            photograph(page, f"desk-{part}-{seen:03}")
            page.set_viewport_size({"width": 390, "height": 800})
            photograph(page, f"phone-{part}-{seen:03}")
            if page.evaluate("document.documentElement.scrollWidth") > 390:
                faults.add((address, "wider than a phone"))
            # The menu is folded away on a phone.
            page.evaluate("document.getElementById('menu')?.classList.add('show')")
            for each in Axe().run(page).response["violations"]:
                if each["impact"] in SERIOUS:
                    faults.add((address, each["id"], each["nodes"][0]["html"][:100]))
            seen += 1
    context.close()
    assert seen > 50
    assert not faults, "\n".join(map(str, sorted(faults)))


def photograph(page, name):
    if folder := os.environ.get("NOVATE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")
