"""What surrounds every page: the date, the sandbox's badge, the menu, and where in it the reader is."""

from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from portal import calendars, clock
from portal.models import House, User
from portal.people.signin import DEMO_PASSWORD
from portal.web import manual
from portal.web.menu import MENU, Entry


@dataclass(frozen=True)
class Link:
    """A tab, as one reader is offered it."""

    label: str
    url: str
    is_current: bool = False
    route: str = ""


@dataclass(frozen=True)
class OfferedEntry:
    """An entry of the menu, with the tabs that one reader is offered."""

    entry: Entry
    tabs: list[Link]

    @property
    def current_tab(self) -> Link | None:
        return next((tab for tab in self.tabs if tab.is_current), None)


def page_context(request: HttpRequest) -> dict[str, Any]:
    """Return what every page's template needs: the house, its clock, and the reader's menu."""
    house = House.current()
    now = clock.read(house)
    context = {"house": house, "now": now, "business_date": calendars.business_date(now)}
    context |= {"sends_email": settings.SENDS_EMAIL}
    user = getattr(request, "user", None)
    if isinstance(user, User):
        menu = menu_for(user, request.path)
        place = next((each for each in menu if each.current_tab), None)
        tab = place.current_tab if place else None
        return context | {
            "menu": menu,
            "menu_place": place,
            "help_url": manual.address_for(request, tab.route if tab else ""),
            "unread": user.notices.filter(is_read=False).count,
        }
    demo_users = User.objects.filter(is_demo=True, is_active=True).select_related("member").order_by("id")
    context |= {"has_sso": bool(settings.SSO)}
    return context | ({"demo_users": demo_users, "demo_password": DEMO_PASSWORD} if house.is_sandbox else {})


def menu_for(user: User, path: str = "") -> list[OfferedEntry]:
    """Return the entries that have a tab for this user. The tab nearest above the path is the current one."""
    addresses = {tab: reverse(tab.route) for entry in MENU for tab in entry.tabs if user.role in tab.roles}
    # Today's address, "/", is above every other, and so counts only for itself.
    above = [url for url in addresses.values() if url == path or (url != "/" and path.startswith(url))]
    nearest = max(above, key=len, default=None)
    offered = []
    for entry in MENU:
        own = [tab for tab in entry.tabs if tab in addresses]
        if own:
            links = [Link(tab.label, addresses[tab], addresses[tab] == nearest, tab.route) for tab in own]
            offered.append(OfferedEntry(entry, links))
    return offered
