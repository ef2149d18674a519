"""Today, for each role; the menu's counts of what waits; and the sandbox's tour."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from clearing.compression.selectors import opportunities
from collateral.selectors import bank, workload
from portal import access, calendars, clock
from portal.models import Account, House, User
from portal.operating import status
from portal.roles import INSTRUCTORS, MEMBERS, Role
from portal.uploads import kinds
from portal.web.actions import actor
from portal.web.components import HIGH_USE_PCT
from reports.selectors import needs
from reports.selectors.readiness import check as readiness
from reports.selectors.today import cash, cover, day, staff

MOST_ACCOUNTS = 12
MOST_STEPS = 8


def page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    now = clock.now()
    template, contents = PAGES.get(user.role, ("base", _nothing_more))
    context = {
        "needs": needs.for_user(user, now),
        "clearing_day": day.clearing_day(now),
        "cut_offs": day.next_cut_offs(now),
        "may_upload": bool(kinds.open_to(user)),
    }
    return render(request, f"reports/today/{template}.html", context | contents(user, now))


def waiting(request: HttpRequest) -> HttpResponse:
    """Answer with the menu's counts, which each page asks for once it has loaded."""
    counts = needs.waiting_by_section(actor(request), clock.now())
    return HttpResponse(render_to_string("reports/today/waiting.html", {"counts": counts}))


def tour(request: HttpRequest) -> HttpResponse:
    if not House.current().is_sandbox:
        raise Http404
    return render(request, "reports/today/tour.html", _jobs_open_to(actor(request)))


def _jobs_open_to(user: User) -> dict[str, bool]:
    may_instruct = user.role in INSTRUCTORS
    suspension_accounts = access.visible(Account.objects.filter(kind=Account.Kind.SUSPENSION), user)
    return {"may_instruct": may_instruct, "may_allocate": may_instruct and suspension_accounts.exists()}


def _nothing_more(user: User, now: datetime) -> dict[str, Any]:
    return {}


def _for_member(user: User, now: datetime) -> dict[str, Any]:
    own = cover.for_reader(user, now)
    available = opportunities.available(user, now)
    return _jobs_open_to(user) | {
        "cover": own,
        "shown_accounts": own.accounts[:MOST_ACCOUNTS],
        "cash": cash.for_reader(user, now),
        "compression": available,
        "compression_notional": cover.in_total_currency(available.gross_notional, now),
    }


def _for_treasury(user: User, now: datetime) -> dict[str, Any]:
    today = calendars.local_date(now)
    return {"work": workload.for_treasury(today), "movements": bank.movements(today)}


def _for_operations(user: User, now: datetime) -> dict[str, Any]:
    found = status.for_reader(user)
    unfinished = [step for step in found.steps if step.state != "done"]
    return {"status": found, "next_steps": unfinished[:MOST_STEPS]}


def _for_risk(user: User, now: datetime) -> dict[str, Any]:
    house = cover.for_reader(user, now)
    covered = [each for each in house.accounts if not each.is_short]
    return {
        "cover": house,
        "shown_accounts": house.accounts[:MOST_ACCOUNTS],
        "near_limit": [each for each in covered if each.own_use_pct >= HIGH_USE_PCT],
        "high_use_pct": HIGH_USE_PCT,
    }


def _for_admin(user: User, now: datetime) -> dict[str, Any]:
    return {"readiness": readiness.for_reader(user, now), "size": staff.house_size(user)}


# By role, the template of its Today and the function that gives what only that role sees.
PAGES: dict[str, tuple[str, Callable[[User, datetime], dict[str, Any]]]] = {
    **dict.fromkeys(MEMBERS, ("member", _for_member)),
    Role.TREASURY: ("treasury", _for_treasury),
    Role.OPERATIONS: ("operations", _for_operations),
    Role.RISK: ("risk", _for_risk),
    Role.ADMIN: ("admin", _for_admin),
}
