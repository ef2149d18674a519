"""The home page's contents."""

from collections import defaultdict
from datetime import datetime
from typing import Any

from clearing.compression.rules.schedule import ELECTION_CUT_OFF
from clearing.compression.selectors import orders
from clearing.margin.selectors import account_margins
from clearing.trades.models import Tally
from collateral.models import Asset, Balance
from portal import access, calendars, timetable, words
from portal.calendars import HouseCalendar
from portal.models import Extension, Service, SpecialDay, User
from portal.uploads import kinds
from reports.models import PublishedReport
from reports.selectors import needs


def for_user(user: User, now: datetime) -> dict[str, Any]:
    """Return what Today shows this user: needs, cut-offs, accounts, the latest reports, and what can be uploaded."""
    reports = access.visible(PublishedReport.objects.select_related("member"), user)
    return {
        "needs": needs.for_user(user, now),
        "cut_offs": _cut_offs(now),
        "accounts": _accounts(user, now),
        "reports": reports.order_by("-as_of", "-pk")[:5],
        "upload_kinds": kinds.open_to(user),
    }


def _cut_offs(now: datetime) -> list[tuple[datetime, str]]:
    calendar = SpecialDay.calendar()
    cash = defaultdict(list)
    compression = defaultdict(list)
    extended_until = Extension.today(Extension.What.COLLATERAL, now)
    for asset in Asset.objects.filter(is_eligible=True):
        cash[asset.next_cut_off(now, extended_until)].append(asset.code if asset.is_cash else "securities")
    for service in Service.objects.all():
        compression[orders.window_at(service, now).next_cut_off(now, calendar)].append(service.code)
    cut_offs = [(due, f"{words.listed(sorted(set(codes)), 'and')}, for value that day") for due, codes in cash.items()]
    cut_offs += [(due, f"{words.listed(codes, 'and')} compression orders") for due, codes in compression.items()]
    election_day = calendar.day_for(now, ELECTION_CUT_OFF)
    cut_offs.append((calendars.at(election_day, ELECTION_CUT_OFF), "Elections for the next Clearing Day"))
    cut_offs.append((calendar.next_close(now, timetable.CLOSE), "Close: affirm, take up and allocate"))
    cut_offs.append(_next_call(now, calendar))
    return sorted(cut_offs)


def _next_call(now: datetime, calendar: HouseCalendar) -> tuple[datetime, str]:
    day = calendars.local_date(now)
    while True:
        for name, (title, at) in timetable.CALLS.items():
            is_held = calendar.is_business_day(day) if name == "morning" else calendar.has_intraday_calls(day)
            if is_held and calendars.at(day, at) > now:
                return calendars.at(day, at), title
        day += calendars.ONE_DAY


def _accounts(user: User, now: datetime) -> list[dict[str, Any]]:
    live = dict(access.visible(Tally.objects.filter(live__gt=0), user).values_list("account", "live"))
    balances = defaultdict(list)
    for balance in access.visible(Balance.objects.exclude(amount=0), user).order_by("asset"):
        balances[balance.account_id].append(balance)
    return [
        {
            "account": line.account,
            "margin": line,
            "live": live.get(line.account.pk, 0),
            "balances": balances[line.account.pk],
        }
        for line in account_margins.for_accounts(
            access.visible(account_margins.accounts(), user), calendars.local_date(now)
        )
        if line.account.is_open or line.account.pk in live or balances[line.account.pk]
    ]
