"""The home page's contents."""

from collections import defaultdict
from datetime import datetime
from typing import Any

from django.db.models import Count

from clearing.compression import orders
from clearing.compression.rules import ELECTION_CUT_OFF
from clearing.trades.models import Contract
from collateral.models import Asset, Balance
from collateral.rules import earliest_value_date
from portal import access, calendars, timetable, words
from portal.models import Account, Service, SpecialDay, User
from portal.uploads import kinds
from reports import needs
from reports.models import PublishedReport


def of(user: User, now: datetime) -> dict[str, Any]:
    reports = access.visible(PublishedReport.objects.select_related("member"), user)
    return {
        "needs": needs.of(user, now),
        "cut_offs": _cut_offs(now),
        "accounts": _accounts(user),
        "reports": reports.order_by("-as_of", "-pk")[:5],
        "upload_kinds": kinds.open_to(user),
    }


def _cut_offs(now: datetime) -> list[tuple[datetime, str]]:
    calendar = SpecialDay.calendar()
    cash, compression = defaultdict(list), defaultdict(list)
    for asset in Asset.objects.filter(is_eligible=True):
        cash[calendars.at(earliest_value_date(now, asset.cut_off, asset.centre), asset.cut_off)].append(asset.code)
    for service in Service.objects.all():
        window = orders.window_of(service)
        compression[
            calendars.at(calendar.day_for(now, window.cut_off, window.zone), window.cut_off, window.zone)
        ].append(service.code)
    return sorted(
        [
            *((due, f"{words.listed(codes, 'and')} cash, for value that day") for due, codes in cash.items()),
            *((due, f"{words.listed(codes, 'and')} compression orders") for due, codes in compression.items()),
            (
                calendars.at(calendar.day_for(now, ELECTION_CUT_OFF), ELECTION_CUT_OFF),
                "Elections for the next Clearing Day",
            ),
            (calendar.next_close(now, timetable.CLOSE), "Close: affirm trades, allocate orders"),
        ]
    )


def _accounts(user: User) -> list[dict[str, Any]]:
    live = dict(access.visible(Contract.objects.live(), user).values_list("account").annotate(Count("pk")))
    balances = defaultdict(list)
    for balance in access.visible(Balance.objects.exclude(amount=0), user).order_by("asset"):
        balances[balance.account_id].append(balance)
    return [
        {"account": account, "live": live.get(account.pk, 0), "balances": balances[account.pk]}
        for account in access.visible(Account.objects.select_related("client"), user)
        if account.is_open or account.pk in live or balances[account.pk]
    ]
