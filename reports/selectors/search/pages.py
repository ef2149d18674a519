"""Finding a page or a report by its name, or by another word for it."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.urls import reverse

from portal.models import User
from portal.roles import BOOKS, EVERYONE, INSTRUCTORS
from portal.uploads import kinds
from portal.web.menu import MENU, Tab
from reports.catalogue import CATALOGUE
from reports.selectors.search.hits import Group, Hit, group_of

# Pages that are no tab of the menu.
FURTHER_PAGES = (
    Tab("Move collateral", "instruction-new", INSTRUCTORS),
    Tab("Inbox", "notices", EVERYONE),
    Tab("Password", "account_change_password", EVERYONE),
    Tab("Second factor", "mfa_index", EVERYONE),
)
# What else people call a page, or do there, by its route.
SYNONYMS = {
    "home": "home dashboard",
    "positions": "risk dv01 cs01 npv netting key",
    "contracts": "blotter swaps npv uti",
    "trades": "affirm rejected submit",
    "uploads": "files import",
    "opportunities": "compress netting blending tear up",
    "elections": "elections schedule",
    "cycles": "nominate",
    "fees": "invoices billing charges",
    "allocation": "allocate bunched order split give-up",
    "consents": "consent accept",
    "transfers": "port transfer client",
    "margin": "requirement excess cover shortfall initial margin",
    "what-if": "simulate calculator pre-trade",
    "settlements": "variation margin coupons",
    "market": "curves fixings rates",
    "instruction-new": "withdraw withdrawal deposit lodge transfer substitute substitution pledge",
    "instructions": "withdraw withdrawal deposit transfer substitute substitution authorise",
    "treasury-queue": "approve",
    "balances": "holdings cash securities",
    "calls": "pay payment margin call",
    "cheapest": "optimizer cheapest to deliver",
    "bank": "reconcile reconciliation payment files",
    "assets": "haircuts bonds isin issuers",
    "prices": "quotes",
    "events": "restructuring succession bankruptcy",
    "references": "reference entities indices",
    "reports": "download zip end of day eod files",
    "extracts": "export custom report",
    "ssh-keys": "ssh keys ftp",
    "fund": "contribution guarantee",
    "timetable": "cut-offs deadlines clock schedule",
    "holidays": "calendar",
    "circulars": "circulars announcements",
    "users": "invite roles people",
    "all-details": "iban bic ssi bank account",
    "tokens": "tokens keys",
    "audit": "log history",
    "email-settings": "email mail notifications alerts",
    "notices": "notifications messages alerts",
    "mfa_index": "2fa mfa totp authenticator",
    "help": "manual guide glossary documentation",
}


@dataclass(frozen=True)
class _Page:
    label: str
    link: str
    section: str = ""
    synonyms: str = ""
    is_first: bool = False  # Its section's entry in the menu opens it.


def _offered(user: User) -> Iterator[_Page]:
    for entry in MENU:
        own = [tab for tab in entry.tabs if user.role in tab.roles]
        for tab in own:
            yield _Page(tab.label, reverse(tab.route), entry.section, SYNONYMS.get(tab.route, ""), tab is own[0])
    in_menu = {tab.route for entry in MENU for tab in entry.tabs}
    for tab in FURTHER_PAGES:
        if user.role in tab.roles and tab.route not in in_menu:
            yield _Page(tab.label, reverse(tab.route), synonyms=SYNONYMS.get(tab.route, ""))
    for kind in kinds.open_to(user):
        yield _Page(f"Upload {kind.in_a_sentence}", reverse("upload-new", args=[kind.name]))


def _has_each_word(text: str, *known: str) -> bool:
    whole = " ".join(known).casefold()
    return all(word in whole for word in text.casefold().split())


def pages(text: str, user: User) -> Group:
    """Return the pages that the user is offered whose name, section or synonyms have each word of the text."""
    hits = []
    for page in _offered(user):
        if _has_each_word(text, page.label, page.section, page.synonyms):
            names = [page.label, page.section] if page.is_first else [page.label]
            is_exact = text.casefold() in map(str.casefold, names)
            hits.append(Hit("page", page.label, page.link, page.section, is_exact))
    hits.sort(key=lambda hit: not _has_each_word(text, hit.text))
    return group_of("Pages", hits)


def report_titles(text: str, user: User) -> Group:
    """Return the reports of the catalogue whose title, name or code have each word of the text."""
    hits = []
    for report in CATALOGUE.values():
        is_offered = user.is_house_staff if report.is_for_house else user.role in BOOKS
        if is_offered and _has_each_word(text, report.title, report.name, report.slug):
            link = f"{reverse('report-list')}?report={report.slug}"
            hits.append(Hit("report title", report.title, link, report.name))
    return group_of("Reports", hits)
