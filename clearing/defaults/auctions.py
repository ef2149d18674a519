"""Selling a defaulter's contracts, by sealed bids from the surviving members."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from clearing.defaults import books, managing
from clearing.defaults.models import Bid, Portfolio
from clearing.margin import adjustments
from clearing.margin.checks import Check
from clearing.trades import exports
from clearing.trades.models import Contract, Event
from clearing.valuation.curves import Unpriceable
from portal import access, audit, jobs, money, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import Account, House, User
from portal.roles import INSTRUCTORS

Status = Portfolio.Status
LONGEST = timedelta(days=14)
COLUMNS = [
    name for name in exports.CONTRACT_COLUMNS if name not in ("contract_id", "status", "uti", "cleared_at", "desk")
]


def every() -> QuerySet[Portfolio]:
    return Portfolio.objects.select_related("book__account__member", "book__close_out__service", "winner")


def _contracts(portfolio: Portfolio) -> Any:
    return Contract.objects.filter(pk__any=portfolio.contract_numbers)


def own_account(portfolio: Portfolio, user: User) -> Account | None:
    return managing.survivors(portfolio.service).filter(member=user.member_id or 0).first()


def rows(portfolio: Portfolio, reader: User) -> Iterator[dict[str, Any]]:
    """As trades in the reader's own account, for a what-if. Nothing in them tells whose they were."""
    account = portfolio.book.account if reader.is_house_staff else own_account(portfolio, reader)
    chosen = _contracts(portfolio).for_display().order_by("terms", "pk") if account else ()
    for number, each in enumerate(chosen, start=1):
        yield exports.contract_row(each) | {"trade_id": f"A{portfolio.pk}-{number}", "account": str(account)}


@transaction.atomic
def open_auction(
    book_id: int,
    *,
    closes_at: datetime,
    underlying: str = "",
    contract_ids: Sequence[str] = (),
    actor: User,
    now: datetime,
) -> Portfolio:
    """Of what is in no other auction: the listed contracts, those on one underlying, or else all."""
    managing.start(actor, "open an auction", now)
    book = books.latest(book_id, actor)
    if not now < closes_at <= now + LONGEST:
        raise Refused("bad_time", f"Bids must close after now, and within {LONGEST.days} days.", field="closes_at")
    taken = [number for each in book.portfolios.filter(status=Status.OPEN) for number in each.contract_numbers]
    free = book.contracts.exclude(pk__any=taken)
    numbers = set(
        (free.filter(terms__underlying__iexact=underlying) if underlying else free).values_list("pk", flat=True)
    )
    if missing := [each for each in contract_ids if Contract.number_in(each) not in numbers]:
        raise Refused(
            "bad_contracts",
            f"{words.quoted(missing[0])} is not among those of {book} that are free.",
            field="contract_ids",
        )
    if not numbers:
        raise Conflict("nothing_to_sell", f"{book} has no such contracts that are not in an auction already.")
    chosen = sorted(set(map(Contract.number_in, contract_ids)) or numbers)
    portfolio = Portfolio.objects.create(book=book, contract_numbers=chosen, closes_at=closes_at)
    text = f"Bid for {words.count(len(chosen), f'{portfolio.service} contract')} before {words.moment(closes_at)}."
    managing.tell(portfolio, "auction_opened", text, actor, now, _bidders(portfolio))
    if House.current().is_sandbox:
        jobs.enqueue_anew(
            "clearing.demo.tasks.bid",
            title=f"Sandbox: members bid in {portfolio}",
            as_of=now,
            portfolio_id=portfolio.pk,
        )
    return portfolio


def _bidders(portfolio: Portfolio) -> list[int]:
    return [each.member_id for each in managing.survivors(portfolio.service)]


def _unsold(portfolio_id: int, actor: User) -> Portfolio:
    portfolio = access.find(every(), actor, pk=portfolio_id)
    if portfolio.status != Status.OPEN:
        raise Conflict("wrong_status", f"{portfolio} is {portfolio.status} already.")
    return portfolio


@transaction.atomic
def bid(portfolio_id: int, *, price: Decimal, actor: User, now: datetime) -> Portfolio:
    """For the whole portfolio, with its variation margin paid up to the last close."""
    access.require(actor, INSTRUCTORS, "bid")
    managing.hold(now)
    portfolio = _unsold(portfolio_id, actor)
    if not (account := own_account(portfolio, actor)):
        raise Conflict("not_a_bidder", f"Only a surviving member with a house account in {portfolio.service} can bid.")
    if not portfolio.takes_bids(now):
        raise Conflict("too_late", f"Bids closed on {words.moment(portfolio.closes_at)}.")
    if price != money.rounded(price, ""):
        raise Refused("bad_amount", "Give the price in whole cents.", field="price")
    Bid.objects.create(portfolio=portfolio, account=account, price=price, by=actor, at=now)
    # Staff read the audit trail, so it does not give the price.
    audit.record(
        "default.bid", portfolio, f"{actor.member} made a sealed bid", actor=actor, members=[actor.member_id], at=now
    )
    return portfolio


def _ranked(portfolio: Portfolio) -> list[Bid]:
    last = portfolio.bids.select_related("account__member").order_by("account_id", "-pk").distinct("account_id")
    return sorted(last, key=lambda each: (-each.price, each.pk))


def bids_for(portfolio: Portfolio, reader: User, now: datetime) -> list[Bid]:
    """Best first. A member sees its own. Staff see all once bidding has closed, unless it was cancelled."""
    if reader.is_house_staff:
        return [] if portfolio.takes_bids(now) or portfolio.status == Status.CANCELLED else _ranked(portfolio)
    return [each for each in _ranked(portfolio) if each.account.member_id == reader.member_id]


@transaction.atomic
def award(portfolio_id: int, *, actor: User, now: datetime) -> None:
    """To the highest bid, and of equal ones the first. The contracts move now, and the price is paid next morning."""
    managing.start(actor, "award an auction", now)
    portfolio = _unsold(portfolio_id, actor)
    if portfolio.takes_bids(now):
        raise Conflict("bids_sealed", f"The bids are sealed until {words.moment(portfolio.closes_at)}.")
    standing = set(managing.survivors(portfolio.service))
    if not (best := next((each for each in _ranked(portfolio) if each.account in standing), None)):
        raise Conflict("no_bids", "No surviving member has bid. Cancel this auction, and open another.")
    source = portfolio.book.account
    check = Check([portfolio.book.account, best.account], now)
    if changed := _contracts(portfolio).exclude(ended_by=None).exclude(ended_by__kind=Event.Kind.MATURITY).first():
        raise Conflict(
            "contract_ended", f"{changed} has changed since the bids. Cancel this auction, and open another."
        )
    if failure := check.funds[source.pk].failure or check.funds[best.account_id].failure:
        raise Conflict("cannot_be_valued", f"The contracts cannot move until both accounts can be margined. {failure}")
    moving = _contracts(portfolio).live()
    try:
        npv_change = adjustments.carry_at_close(check, source, best.account, moving)
    except Unpriceable as fault:
        raise Conflict("cannot_be_valued", str(fault)) from fault
    books.move(check, source, best.account, moving, f"Sold in {str(portfolio).lower()}", portfolio.get_absolute_url())
    check.save()
    portfolio.status = Status.SOLD
    portfolio.winner = best.account
    portfolio.price = best.price
    portfolio.npv_change = money.from_float(npv_change, portfolio.currency)
    portfolio.save()
    managing.tell(portfolio, "auction_sold", "It is sold.", actor, now, _bidders(portfolio))
    text = (
        f"{best.account} has won {str(portfolio).lower()}, and has its contracts. "
        f"It {'pays' if best.price > 0 else 'is paid'} "
        f"{money.show(abs(best.price), portfolio.currency)} with the next Morning Call."
    )
    audit.record("default.auction_won", portfolio, text, actor=actor, members=[best.account.member_id], at=now)
    notices.tell_member(best.account.member_id, text, link=portfolio.get_absolute_url(), at=now, by_email=True)


@transaction.atomic
def cancel(portfolio_id: int, *, reason: str, actor: User, now: datetime) -> None:
    managing.start(actor, "cancel an auction", now)
    portfolio = _unsold(portfolio_id, actor)
    portfolio.status = Status.CANCELLED
    portfolio.save()
    text = f"It is cancelled: {reasons.checked(reason, 'the bidders')}"
    managing.tell(portfolio, "auction_cancelled", text, actor, now, _bidders(portfolio))
