"""What surrounds every page: the date, the sandbox banner and the navigation."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from portal import calendars, clock
from portal.models import House, User
from portal.people.signin import DEMO_PASSWORD
from portal.roles import BOOKS, EVERYONE, MEMBERS, STAFF, Role

NAVIGATION: dict[str, list[tuple[str, str, tuple[Role, ...]]]] = {
    "": [("Today", "home", EVERYONE), ("Inbox", "notices", EVERYONE)],
    "Clearing": [
        ("Contracts", "contracts", BOOKS),
        ("Trades", "trades", (*BOOKS, Role.SOURCE)),
        ("Uploads", "uploads", EVERYONE),
        ("Backloading", "backloading", BOOKS),
    ],
    "Clients": [
        ("Take-up", "consents", BOOKS),
        ("Allocation", "allocation", (*BOOKS, Role.EXECUTOR)),
        ("Porting", "transfers", BOOKS),
    ],
    "Compression": [
        ("Opportunities", "opportunities", BOOKS),
        ("Compression runs", "compression-runs", BOOKS),
        ("Automatic compression", "elections", BOOKS),
        ("Multilateral cycles", "cycles", BOOKS),
        ("Fees", "fees", BOOKS),
    ],
    "CDS": [
        ("Daily prices", "prices", BOOKS),
        ("Cross trades", "crosses", BOOKS),
        ("Credit events", "events", BOOKS),
        ("Trade warehouse", "warehouse", BOOKS),
        ("Hedges", "hedges", BOOKS),
        ("Products", "references", (*BOOKS, Role.SOURCE)),
    ],
    "Margin": [
        ("Margin", "margin", BOOKS),
        ("What if", "what-if", BOOKS),
        ("Margin history", "margin-figures", BOOKS),
        ("Daily cash", "settlements", BOOKS),
        ("Calls", "calls", BOOKS),
    ],
    "Collateral": [
        ("Approval queue", "treasury-queue", (Role.TREASURY,)),
        ("Balances", "balances", BOOKS),
        ("Instructions", "instructions", BOOKS),
        ("Cheapest to deliver", "cheapest", MEMBERS),
        ("Statement", "statement", BOOKS),
        ("Eligible assets", "assets", BOOKS),
        ("Thresholds", "thresholds", BOOKS),
        ("Settlement details", "all-details", BOOKS),
        ("Ledger", "ledger", BOOKS),
        ("Bank", "bank", STAFF),
        ("Corrections", "corrections", STAFF),
    ],
    "Defaults": [
        ("Default fund", "fund", BOOKS),
        ("Defaults", "close-outs", BOOKS),
        ("Auctions", "auctions", BOOKS),
        ("Default what-if", "default-what-if", (*MEMBERS, Role.RISK, Role.OPERATIONS)),
        ("Agents and groups", "registers", BOOKS),
    ],
    "Records": [
        ("Market data", "market", BOOKS),
        ("Reports", "reports", BOOKS),
        ("Extracts", "extracts", BOOKS),
        ("Accounts", "accounts", BOOKS),
        ("Users", "users", BOOKS),
        ("Tax forms", "tax-forms", BOOKS),
        ("Audit trail", "audit", BOOKS),
    ],
    "House": [
        ("Readiness", "readiness", (Role.RISK, Role.ADMIN)),
        ("Operations", "operations", STAFF),
        ("Timetable", "timetable", EVERYONE),
        ("Holidays", "holidays", EVERYONE),
        ("Clearing notices", "circulars", EVERYONE),
        ("Incidents", "incidents", BOOKS),
        ("Jobs", "jobs", STAFF),
        ("API", "tokens", EVERYONE),
        ("Admin", "admin:index", (Role.ADMIN,)),
    ],
}
# The sections that a role works in. They come first, and the rest are folded.
_OF_A_MEMBER = ("Clearing", "Compression", "Margin", "Collateral", "Clients", "Records")
MAIN_SECTIONS: dict[str, tuple[str, ...]] = {
    Role.VIEWER: ("Clearing", "Margin", "Collateral", "Records"),
    Role.INPUTTER: _OF_A_MEMBER,
    Role.AUTHORISER: _OF_A_MEMBER,
    Role.MEMBER_ADMIN: ("Records", "House"),
    Role.TREASURY: ("Collateral", "Margin"),
    Role.OPERATIONS: ("House", "Clearing", "Clients", "Compression"),
    Role.RISK: ("Margin", "Defaults", "CDS"),
    Role.ADMIN: ("House", "Records"),
}


def page_context(request: HttpRequest) -> dict[str, Any]:
    """Return what every page's template needs: the house, its clock, and the reader's menu."""
    house = House.current()
    now = clock.read(house)
    context = {"house": house, "now": now, "business_date": calendars.business_date(now)}
    context |= {"sends_email": settings.SENDS_EMAIL}
    user = getattr(request, "user", None)
    if isinstance(user, User):
        return context | {
            "navigation": _navigation(user, request.path),
            "unread": user.notices.filter(is_read=False).count,
        }
    demo_users = User.objects.filter(is_demo=True, is_active=True).select_related("member").order_by("id")
    context |= {"has_sso": bool(settings.SSO)}
    return context | ({"demo_users": demo_users, "demo_password": DEMO_PASSWORD} if house.is_sandbox else {})


def _navigation(user: User, path: str) -> list[tuple[str, list[dict[str, Any]], bool]]:
    sections: list[tuple[str, list[dict[str, Any]]]] = [
        (heading, [{"label": label, "url": reverse(name)} for label, name, roles in items if user.role in roles])
        for heading, items in NAVIGATION.items()
    ]
    above = [link for _, links in sections for link in links if path.startswith(link["url"])]
    nearest = max(above, key=lambda link: len(link["url"]), default=None)
    if nearest and (nearest["url"] != "/" or path == "/"):
        nearest["is_current"] = True
    main = ["", *MAIN_SECTIONS.get(user.role, NAVIGATION)]
    sections.sort(key=lambda each: main.index(each[0]) if each[0] in main else len(main))
    return [(heading, links, heading in main or nearest in links) for heading, links in sections if links]
