"""The released summary of a user's day, for programs that import it. Today's page reads `today/`."""

from collections import defaultdict
from datetime import datetime
from typing import Any

from clearing.margin.selectors import account_margins
from clearing.trades.models import Tally
from collateral.models import Balance
from portal import access, calendars
from portal.models import User
from portal.uploads import kinds
from reports.models import PublishedReport
from reports.selectors import needs
from reports.selectors.today import day


def for_user(user: User, now: datetime) -> dict[str, Any]:
    """Return this user's needs, cut-offs, accounts, the latest reports, and what can be uploaded."""
    reports = access.visible(PublishedReport.objects.select_related("member"), user)
    return {
        "needs": needs.for_user(user, now),
        "cut_offs": day.next_cut_offs(now),
        "accounts": _accounts(user, now),
        "reports": reports.order_by("-as_of", "-pk")[:5],
        "upload_kinds": kinds.open_to(user),
    }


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
