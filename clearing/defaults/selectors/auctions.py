"""What each party may see of an auction, its contracts and its sealed bids."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet, Sum
from django.db.models.functions import Abs

from clearing.defaults.models import Bid, Portfolio
from clearing.defaults.selectors import members as member_selectors
from clearing.trades.files import exports
from clearing.trades.models import Contract
from portal.models import Account, User


def all_auctions() -> QuerySet[Portfolio]:
    """Return every auction, with what its pages show of its book and its winner."""
    return Portfolio.objects.select_related(
        "book__account__member", "book__close_out__service", "book__close_out__default__member", "winner"
    )


def contracts_in(portfolio: Portfolio) -> Any:
    """Return the contracts that were put up for auction, whether or not they are still live."""
    return Contract.objects.filter(pk__any=portfolio.contract_numbers)


def own_account(portfolio: Portfolio, user: User) -> Account | None:
    """Return the house account with which the user's member can bid, or None if it is no survivor."""
    return member_selectors.survivors(portfolio.service).filter(member=user.member_id or 0).first()


def trade_rows(portfolio: Portfolio, reader: User, most: int | None = None) -> Iterator[dict[str, Any]]:
    """Yield an auction's contracts, or the first `most` of them, as trades in the reader's own account, for a what-if.

    Nothing in a member's rows tells whose the contracts were.
    """
    account = portfolio.book.account if reader.is_house_staff else own_account(portfolio, reader)
    if account is None:
        return
    contracts = contracts_in(portfolio).for_display().order_by("terms", "pk")
    for number, each in enumerate(contracts[:most], start=1):
        yield exports.contract_row(each) | {"trade_id": f"A{portfolio.pk}-{number}", "account": str(account)}


def ranked_bids(portfolio: Portfolio) -> list[Bid]:
    """Return each account's last bid, highest first, and of equal bids the earliest. It ignores the seal."""
    last = portfolio.bids.select_related("account__member").order_by("account_id", "-pk").distinct("account_id")
    return sorted(last, key=lambda each: (-each.price, each.pk))


def best_bid(portfolio: Portfolio) -> Bid | None:
    """Return the bid that an award would accept, which is the best from a survivor. It ignores the seal."""
    surviving = set(member_selectors.survivors(portfolio.service))
    return next((each for each in ranked_bids(portfolio) if each.account in surviving), None)


def gross_notionals(portfolio: Portfolio) -> list[tuple[str, Decimal]]:
    """Return each currency of an auction's contracts, with their gross notional in it."""
    by_currency = contracts_in(portfolio).values_list("terms__currency").order_by("terms__currency")
    return list(by_currency.annotate(gross=Sum(Abs("position"))))


def bids_for(portfolio: Portfolio, reader: User, now: datetime) -> list[Bid]:
    """Return the bids that this reader may see, best first.

    A member sees its own. Staff see all once bidding has closed, unless the auction was cancelled.
    """
    if reader.is_house_staff:
        return (
            []
            if portfolio.takes_bids(now) or portfolio.status == Portfolio.Status.CANCELLED
            else ranked_bids(portfolio)
        )
    return [each for each in ranked_bids(portfolio) if each.account.member_id == reader.member_id]
