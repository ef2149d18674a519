"""The accounts that may receive a part of an order, and finding one by its client's name."""

from collections import defaultdict

from django.db.models import Q, QuerySet

from clearing.registration.selectors.controls import Controls
from clearing.trades.models import Contract
from portal import access
from portal.models import Account, User
from portal.roles import Role


def open_accounts() -> QuerySet[Account]:
    """Return every FCM's open client accounts."""
    return Account.objects.filter(kind=Account.Kind.FCM_CLIENT, is_open=True).select_related("client")


def for_order(order: Contract, user: User) -> QuerySet[Account]:
    """Return the open client accounts of the order's FCM in its service, as far as the user may see them."""
    own = open_accounts().filter(member=order.account.member_id, service=order.account.service_id)
    return access.visible(own, user).order_by("client__name", "code")


def house_account(order: Contract, user: User) -> Account | None:
    """Return the house account to which this user may move an order, if there is one."""
    own = Account.objects.filter(member=order.account.member_id, service=order.account.service_id, is_open=True)
    return access.visible(own, user).filter(kind=Account.Kind.HOUSE).first()


def matching(accounts: QuerySet[Account], text: str) -> QuerySet[Account]:
    """Return the accounts that have each word of the text in their code or their client's name."""
    for word in text.split():
        accounts = accounts.filter(Q(code__icontains=word) | Q(client__name__icontains=word))
    return accounts


def codes_by_name(accounts: list[Account]) -> dict[str, str]:
    """Return, by its client's name in lower case, the code of each account that is that client's only one here."""
    found = defaultdict(list)
    for account in accounts:
        found[str(account.client).casefold()].append(account.code)
    return {name: codes[0] for name, codes in found.items() if len(codes) == 1}


def why_barred(code: str, fcm_id: int, service: str, controls: Controls, actor: User) -> str:
    """Return why an account may not receive a part of this FCM's order, or nothing if it may."""
    account = controls.accounts.get(code)
    if account and account.kind != Account.Kind.FCM_CLIENT:
        is_anothers = account.member_id != fcm_id
        if is_anothers and account.kind == Account.Kind.HOUSE:
            return f"{account} is another member's house account, to which nothing may be allocated."
        if is_anothers:
            return f"{account} is another member's account, and no FCM client's."
        if account.kind == Account.Kind.SUSPENSION:
            return f"{account} is a suspension account. Leave out what is to stay unallocated."
        if account.kind == Account.Kind.HOUSE and actor.role == Role.EXECUTOR:
            return f"Only {account.member} itself can move an order to its house account."
    return next((message for _, message in controls.on_account("account", code, service)), "")
