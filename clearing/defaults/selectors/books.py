"""The house's books of a defaulter's contracts, and the accounts from which those came."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, Q, QuerySet

from clearing.defaults.models import Book, CloseOut, Portfolio, Stake
from clearing.defaults.rules.attribution import Tree
from clearing.defaults.selectors import close_outs as close_out_selectors
from clearing.margin.models import Run
from clearing.margin.selectors.context import Context
from clearing.trades.models import Contract
from portal import access
from portal.errors import Conflict
from portal.models import User


def has_contracts(stake: Stake) -> bool:
    """Return whether one of the defaulter's accounts still has a live contract."""
    return Contract.objects.live().filter(account=stake.account_id).exists()


def attribution_tree(close_out: CloseOut) -> Tree:
    """Return which accounts went into each of a close-out's books, and which books were merged, with their margins."""
    initial: dict[str, dict[str, Decimal]] = {}
    merged: dict[str, dict[str, Decimal]] = {}
    for stake in close_out.stakes.exclude(book=None).select_related("account", "book__account").order_by("account"):
        initial.setdefault(str(stake.book), {})[str(stake)] = stake.pre_default_tmr
    parts = close_out.books.exclude(merged_into=None).select_related("account", "merged_into__account")
    for part in parts.order_by("pk"):
        merged.setdefault(str(part.merged_into), {})[str(part)] = part.tmr
    return Tree(initial, merged)


def why_not_merged(book: Book, context: Context) -> str:
    """Return why a book cannot be merged today, or an empty string if it can."""
    return _why_not_merged_on(book, context.run.day)


def mergeable(close_out_id: int) -> list[Book]:
    """Return the DMAs of a close-out that can be merged after the latest margin run."""
    day = Run.objects.order_by("-pk").values_list("day", flat=True).first()
    unmerged = Book.objects.filter(close_out=close_out_id, merged_into=None).select_related("account").order_by("pk")
    return [book for book in unmerged if day and not _why_not_merged_on(book, day)]


def has_unauctioned(book: Book) -> bool:
    """Return whether a book has a live contract that is in no open auction."""
    under_way = book.portfolios.filter(status=Portfolio.Status.OPEN)
    taken = [number for each in under_way for number in each.contract_numbers]
    return book.contracts.exclude(pk__any=taken).exists()


def _why_not_merged_on(book: Book, day: date) -> str:
    if book.kind not in (Book.Kind.INITIAL, Book.Kind.MERGED):
        return f"{book} is no default management account."
    if book.merged_into:
        return f"{book} is merged into {book.merged_into} already."
    if book.portfolios.exists():
        return f"{book} has had its first auction."
    if book.opened_on >= day:
        return f"{book} is new today, and can be merged from the next Business Day."
    if book.tmr_day != day:
        return f"{book} could not be margined this morning."
    return ""


def find_unmerged(book_id: int, actor: User, verb: str = "auction") -> Book:
    """Return a book on which the step `verb` can be taken: its close-out is open, and it has not been merged."""
    book = access.find(Book.objects.select_related("account__member", "close_out__service"), actor, pk=book_id)
    close_out_selectors.find_open(book.close_out_id, actor, verb)
    if book.merged_into:
        raise Conflict("merged", f"{book} is merged into {book.merged_into}, which has its contracts.")
    return book


def _live_contracts() -> Count:
    return Count("account__contracts", filter=Q(account__contracts__ended_by=None))


def stakes_by_code(close_out: CloseOut) -> dict[str, Any]:
    """Return a close-out's stakes by their accounts' codes, each with its number of contracts as `live`."""
    stakes = close_out.stakes.select_related("account", "book__account").annotate(live=_live_contracts())
    return {stake.account.code: stake for stake in stakes}


def with_live_counts(close_out: CloseOut) -> QuerySet[Book]:
    """Return a close-out's books in order, each with its number of contracts as `live`."""
    books = close_out.books.select_related("account", "merged_into__account")
    return books.annotate(live=_live_contracts()).order_by("pk")
