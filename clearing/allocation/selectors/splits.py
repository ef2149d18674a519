"""Reading saved splits, and applying one to an order."""

from django.db.models import Prefetch, QuerySet

from clearing.allocation.models import SavedSplit, SplitPart
from clearing.allocation.rules import Share
from clearing.allocation.selectors import orders
from clearing.trades.models import Contract
from portal import access, money, words
from portal.errors import Conflict
from portal.models import Account, User


def with_parts() -> QuerySet[SavedSplit]:
    """Return every member's saved splits, with their parts and the account of each."""
    parts = SplitPart.objects.select_related("account__client", "account__member")
    return SavedSplit.objects.select_related("member").prefetch_related(Prefetch("parts", parts))


def for_order(order: Contract, user: User) -> QuerySet[SavedSplit]:
    """Return the splits that the order's FCM has saved in its service, as far as the user may see them."""
    own = with_parts().filter(member=order.account.member_id, service=order.account.service_id)
    return access.visible(own, user).order_by("name")


def find(split_id: int, order: Contract, user: User) -> SavedSplit:
    """Return a split that the user may see, or refuse it if it is not for this order's FCM and service."""
    split = access.find(with_parts(), user, pk=split_id)
    if (split.member_id, split.service_id) != (order.account.member_id, order.account.service_id):
        message = (
            f"The saved split {words.quoted(split)} is for {split.member}'s {split.service_id} orders, "
            f"and {order} is in {order.account}."
        )
        raise Conflict("wrong_split", message, field="split")
    return split


def closed_accounts(split: SavedSplit) -> list[Account]:
    """Return the split's accounts that have stopped taking trades since it was saved."""
    accounts = (part.account for part in split.parts.all())
    return [each for each in accounts if not (each.is_open and each.member.is_active)]


def require_open_accounts(split: SavedSplit) -> None:
    """Refuse a split that names a closed account. Sharing its part among the others is for the sender to decide."""
    if closed := closed_accounts(split):
        message = (
            f"The saved split {words.quoted(split)} names {words.listed(map(str, closed), 'and')}, which "
            f"{'is' if len(closed) == 1 else 'are'} closed. Give that share to an open account, and save a new split."
        )
        raise Conflict("closed_account", message, field="split")


def as_shares(split: SavedSplit, order: Contract) -> list[Share]:
    """Return the shares by which a split allocates exactly what is in no notice yet.

    A notice's percentages are of the whole contract, so where some of it is pending the shares are amounts.
    """
    parts = list(split.parts.all())
    promised = orders.promised_notional(order)
    if not promised:
        return [
            Share(row, order.contract_id, part.account.code, percent=part.percent)
            for row, part in enumerate(parts, start=1)
        ]
    if promised >= order.notional:
        raise Conflict("nothing_left", f"All of {order} is in notices that wait. Withdraw one of those first.")
    amounts = money.split(order.notional - promised, [part.percent for part in parts], order.currency)
    return [
        Share(row, order.contract_id, part.account.code, notional=amount)
        for row, (part, amount) in enumerate(zip(parts, amounts, strict=True), start=1)
    ]
