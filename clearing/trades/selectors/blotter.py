"""The blotter's queries, shaped so that a page costs the same in a house of any size."""

from django.db.models import QuerySet

from clearing.trades.models import Contract, Tally
from portal import access
from portal.models import Account, User

MOST_MERGED = 16


def in_own_accounts(rows: QuerySet[Contract], reader: User) -> QuerySet[Contract]:
    """Return the contracts in a member's accounts, by their keys. A join would hide their sizes from the planner."""
    return rows.filter(account__in=[each.pk for each in access.visible(Account.objects.all(), reader)])


def newest(
    rows: QuerySet[Contract], most: int, reader: User, *, account_code: str, is_live: bool
) -> QuerySet[Contract]:
    """Return the newest contracts, taken from each account's own end of the index of live ones.

    Left to itself, the planner walks back through other members' contracts.
    """
    tallies = access.visible(Tally.objects.filter(live__gt=0), reader)
    if account_code:
        tallies = tallies.filter(account__code=account_code.upper())
    accounts = list(tallies.values_list("pk", flat=True))
    if not is_live or not 0 < len(accounts) <= MOST_MERGED:
        return rows[:most]
    # With plain equality it would drop the account from the order, and with it the reason to use that index.
    first, *others = (
        rows.filter(account__any=[each]).order_by("-account_id", "-pk").values_list("pk", flat=True)[:most]
        for each in accounts
    )
    numbers = first.union(*others, all=True) if others else first
    return rows.filter(pk__in=sorted(numbers)[-most:])
