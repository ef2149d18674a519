"""Which client legs each member takes up without being asked."""

from collections.abc import Iterable, Sequence

from django.db.models import Q, QuerySet

from clearing.takeup.models import Setting
from portal.models import Account
from portal.models.members import NO_CONTRACTS


def client_accounts() -> QuerySet[Account]:
    """Return every member's accounts that hold clients' contracts."""
    other_kinds = [Account.Kind.HOUSE, Account.Kind.CLOSE_OUT, *NO_CONTRACTS]
    return Account.objects.exclude(kind__in=other_kinds).select_related("client")


def by_account(accounts: Iterable[Account]) -> dict[int, Setting]:
    """Return the setting of each client account among these, by its id. One that has none gets the manual default."""
    own = [each for each in accounts if each.is_clients]
    stored = Setting.objects.filter(Q(account__in=own) | Q(client__in=[each.client_id for each in own]))
    found = {(each.client_id, each.account_id): each for each in stored}
    settings = {}
    for account in own:
        # A setting belongs to the client, or else to an account of several clients.
        account_id = None if account.client_id else account.pk
        setting = found.get((account.client_id, account_id))
        settings[account.pk] = setting or Setting(client_id=account.client_id, account_id=account_id)
    return settings


def with_settings(accounts: Sequence[Account]) -> list[dict[str, object]]:
    """Return a row for each client account, with what is taken up automatically for it."""
    settings = by_account(accounts)
    return [
        {
            "account": each.code,
            "client": each.client.name if each.client else "",
            "trading_code": each.trading_code,
            "intraday": settings[each.pk].intraday,
            "backloading": settings[each.pk].backloading,
        }
        for each in accounts
    ]


def count_automatic(accounts: QuerySet[Account]) -> int:
    """Return how many of these client accounts have their trades and allocations taken up automatically."""
    automatic = Setting.objects.filter(intraday=True)
    return accounts.filter(Q(client__in=automatic.values("client")) | Q(pk__in=automatic.values("account"))).count()
