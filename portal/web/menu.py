"""The menu: its entries, the tabs within each, and who is offered them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from portal.roles import BOOKS, EVERYONE, MEMBERS, STAFF, Role


class Section(StrEnum):
    """An entry of the menu, by its label."""

    TODAY = "Today"
    PORTFOLIO = "Portfolio"
    COMPRESSION = "Compression"
    CLIENTS = "Clients"
    MARGIN = "Margin"
    COLLATERAL = "Collateral"
    CDS = "CDS"
    REPORTS = "Reports"
    DEFAULT_FUND = "Default fund"
    HOUSE = "Clearing house"
    SETTINGS = "Settings"
    HELP = "Help"


@dataclass(frozen=True)
class Tab:
    label: str
    route: str
    roles: Sequence[Role] = BOOKS


@dataclass(frozen=True)
class Entry:
    """An entry of the menu. It opens the first of its tabs that the reader is offered."""

    section: Section
    icon: str
    tabs: Sequence[Tab]
    is_at_foot: bool = False


MENU = (
    Entry(Section.TODAY, "house", [Tab("Today", "home", EVERYONE)]),
    Entry(
        Section.PORTFOLIO,
        "layers",
        [
            Tab("Positions", "positions"),
            Tab("Contracts", "contracts"),
            Tab("Trades", "trades", (*BOOKS, Role.SOURCE)),
            Tab("Uploads", "uploads", EVERYONE),
        ],
    ),
    Entry(
        Section.COMPRESSION,
        "minimize-2",
        [
            Tab("Opportunities", "opportunities"),
            Tab("Runs", "compression-runs"),
            Tab("Automatic compression", "elections"),
            Tab("Multilateral cycles", "cycles"),
            Tab("Fees", "fees"),
        ],
    ),
    Entry(
        Section.CLIENTS,
        "users",
        [
            Tab("Allocation", "allocation", (*BOOKS, Role.EXECUTOR)),
            Tab("Notices and returns", "allocation-notices", (*BOOKS, Role.EXECUTOR)),
            Tab("Saved splits", "allocation-splits"),
            Tab("Take-up", "consents"),
            Tab("Porting", "transfers"),
            Tab("Suspension accounts", "suspension-requests"),
        ],
    ),
    Entry(
        Section.MARGIN,
        "gauge",
        [
            Tab("Overview", "margin"),
            Tab("What if", "what-if"),
            Tab("History", "margin-figures"),
            Tab("Daily cash", "settlements"),
            Tab("Market data", "market"),
        ],
    ),
    Entry(
        Section.COLLATERAL,
        "landmark",
        [
            Tab("Approval queue", "treasury-queue", (Role.TREASURY,)),
            Tab("Balances", "balances"),
            Tab("Instructions", "instructions"),
            Tab("Calls", "calls"),
            Tab("Optimiser", "cheapest", MEMBERS),
            Tab("Bank", "bank", STAFF),
            Tab("Corrections", "corrections", STAFF),
            Tab("Statement", "statement"),
            Tab("Interest", "interest"),
            Tab("Ledger", "ledger"),
            Tab("Eligible assets", "assets"),
            Tab("Thresholds", "thresholds"),
        ],
    ),
    Entry(
        Section.CDS,
        "shield-alert",
        [
            Tab("Daily prices", "prices"),
            Tab("Cross trades", "crosses"),
            Tab("Credit events", "events"),
            Tab("Backloading", "backloading"),
            Tab("Trade warehouse", "warehouse"),
            Tab("Hedges", "hedges"),
            Tab("Products", "references", (*BOOKS, Role.SOURCE)),
        ],
    ),
    Entry(
        Section.REPORTS,
        "file-down",
        [
            Tab("Reports", "reports"),
            Tab("Extracts", "extracts"),
            Tab("SFTP", "ssh-keys", MEMBERS),
            Tab("Catalogue", "report-catalogue"),
        ],
    ),
    Entry(
        Section.DEFAULT_FUND,
        "umbrella",
        [
            Tab("Default fund", "fund"),
            Tab("Defaults", "close-outs"),
            Tab("Auctions", "auctions"),
            Tab("Default what-if", "default-what-if", (*MEMBERS, Role.RISK, Role.OPERATIONS)),
            Tab("Agents and groups", "registers"),
        ],
    ),
    Entry(
        Section.HOUSE,
        "building-2",
        [
            Tab("Readiness", "readiness", (Role.RISK, Role.ADMIN)),
            Tab("Operations", "operations", STAFF),
            Tab("Timetable", "timetable", EVERYONE),
            Tab("Holidays", "holidays", EVERYONE),
            Tab("Clearing notices", "circulars", EVERYONE),
            Tab("Incidents", "incidents"),
            Tab("Jobs", "jobs", STAFF),
            Tab("Admin", "admin:index", (Role.ADMIN,)),
        ],
    ),
    Entry(
        Section.SETTINGS,
        "settings",
        [
            Tab("Accounts", "accounts"),
            Tab("Users", "users"),
            Tab("Settlement details", "all-details"),
            Tab("Tax forms", "tax-forms"),
            Tab("E-mail", "email-settings", EVERYONE),
            Tab("API", "tokens", EVERYONE),
            Tab("Audit trail", "audit"),
        ],
        is_at_foot=True,
    ),
    Entry(Section.HELP, "circle-question-mark", [Tab("Help", "help", EVERYONE)], is_at_foot=True),
)
