"""axe on every page, the admin's too, in light and dark, at the width of a desk and of a phone."""

import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.contrib import admin
from django.contrib.admin.utils import quote
from django.urls import reverse

from portal.models import User
from portal.roles import MEMBERS
from tests import walking
from tests.installations import Installation, url_of_the_test_database
from tests.portal.visitors import Visitor, expectations

PARTS = 2
SERIOUS = ("serious", "critical")
CHECK_IN_DARK = """async () => {
    document.documentElement.dataset.bsTheme = "dark";
    for (const transition of document.getAnimations()) if (transition instanceof CSSTransition) transition.finish();
    return (await axe.run({ runOnly: ["color-contrast", "link-in-text-block"] })).violations;
}"""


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
            faults |= faults_of(page, address, f"{part}-{seen:03}")
            seen += 1
    context.close()
    assert seen > 50
    assert not faults, "\n".join(map(str, sorted(faults)))


def test_axe_finds_nothing_serious_in_the_admin(site, chromium):
    context = chromium.new_context(base_url=site.address)
    cookies = Visitor("admin").cookies
    context.add_cookies([{"name": name, "value": each.value, "url": site.address} for name, each in cookies.items()])
    page = context.new_page()
    addresses = [reverse("admin:index")]
    for model in admin.site._registry:
        route = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        first = model.objects.first()
        addresses.append(reverse(f"{route}_changelist"))
        addresses.append(reverse(f"{route}_change", args=[quote(first.pk)]) if first else reverse(f"{route}_add"))
    faults = set()
    for number, address in enumerate(addresses):
        faults |= faults_of(page, address, f"admin-{number:03}")
    context.close()
    assert not faults, "\n".join(map(str, sorted(faults)))


def faults_of(page, address, name):
    """Open a page in the light theme and check it whole, and then check the colours of the dark one."""
    faults = set()
    page.set_viewport_size({"width": 1440, "height": 900})
    page.goto(address)
    photograph(page, f"desk-{name}")
    page.set_viewport_size({"width": 390, "height": 800})
    photograph(page, f"phone-{name}")
    if page.evaluate("document.documentElement.scrollWidth") > 390:
        faults.add((address, "wider than a phone"))
    # The menu is folded away on a phone.
    page.evaluate("document.getElementById('menu')?.classList.add('show')")
    in_light = Axe().run(page).response["violations"]
    in_dark = page.evaluate(CHECK_IN_DARK)
    for theme, violations in (("light", in_light), ("dark", in_dark)):
        serious = [each for each in violations if each["impact"] in SERIOUS]
        faults |= {(address, theme, each["id"], each["nodes"][0]["html"][:100]) for each in serious}
    return faults


def photograph(page, name):
    if folder := os.environ.get("NOVATE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")
