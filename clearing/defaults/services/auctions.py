"""Selling a defaulter's contracts, by sealed bids from the surviving members."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction

from clearing.defaults.models import Bid, Portfolio
from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors import books as book_selectors
from clearing.defaults.selectors import members as member_selectors
from clearing.defaults.selectors.steps import AUCTION_STEPS, CLOSE_OUT_STEPS
from clearing.defaults.services import books, common
from clearing.margin.services import adjustments
from clearing.margin.services.checks import Check
from clearing.trades.models import Contract, Event
from clearing.valuation.rules.curves import Unpriceable
from portal import access, audit, jobs, money, notices, reasons, words
from portal.errors import Conflict, Refused
from portal.models import House, User

Status = Portfolio.Status
LONGEST_BIDDING = timedelta(days=14)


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
    """Put some of a book's contracts up for auction, and invite the survivors to bid.

    Of the contracts that are in no other auction, it takes those listed, or those on one underlying, or else all.
    """
    access.require(actor, CLOSE_OUT_STEPS["auction"].roles, "open an auction")
    common.lock_defaults(now)
    book = book_selectors.find_unmerged(book_id, actor, "auction")
    if not now < closes_at <= now + LONGEST_BIDDING:
        raise Refused(
            "bad_time", f"Bids must close after now, and within {LONGEST_BIDDING.days} days.", field="closes_at"
        )
    taken = [number for each in book.portfolios.filter(status=Status.OPEN) for number in each.contract_numbers]
    free = book.contracts.exclude(pk__any=taken)
    if underlying:
        free = free.filter(terms__underlying__iexact=underlying)
    numbers = set(free.values_list("pk", flat=True))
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
    text = f"{_described(portfolio)} takes sealed bids until {words.moment(closes_at)}."
    common.announce(
        portfolio, "auction_opened", text, actor, now, _bidders(portfolio), severity=notices.Severity.ACTION
    )
    if House.current().is_sandbox:
        jobs.enqueue_anew(
            "clearing.demo.tasks.bid",
            title=f"Sandbox: members bid in {portfolio}",
            as_of=now,
            portfolio_id=portfolio.pk,
        )
    return portfolio


def _described(portfolio: Portfolio) -> str:
    """Return how a sentence about an auction starts."""
    contracts = words.count(portfolio.size, f"{portfolio.service} contract")
    return f"{portfolio}, of {contracts} from the default of {portfolio.book.close_out.member},"


def _bidders(portfolio: Portfolio) -> list[int]:
    return [each.member_id for each in member_selectors.survivors(portfolio.service)]


def _unsold(portfolio_id: int, actor: User, verb: str) -> Portfolio:
    portfolio = access.find(auction_selectors.all_auctions(), actor, pk=portfolio_id)
    if portfolio.status not in AUCTION_STEPS[verb].statuses:
        raise Conflict("wrong_status", f"{portfolio} is {portfolio.status} already.")
    return portfolio


@transaction.atomic
def bid(portfolio_id: int, *, price: Decimal, actor: User, now: datetime) -> Portfolio:
    """Record a sealed bid for the whole portfolio, with its variation margin paid up to the last close."""
    access.require(actor, AUCTION_STEPS["bid"].roles, "bid")
    common.lock_defaults(now)
    portfolio = _unsold(portfolio_id, actor, "bid")
    account = auction_selectors.own_account(portfolio, actor)
    if account is None:
        raise Conflict("not_a_bidder", f"Only a surviving member with a house account in {portfolio.service} can bid.")
    if not portfolio.takes_bids(now):
        raise Conflict("too_late", f"Bids closed on {words.moment(portfolio.closes_at)}.")
    if price != money.rounded(price, ""):
        raise Refused("bad_amount", "Give the price in whole cents.", field="price")
    Bid.objects.create(portfolio=portfolio, account=account, price=price, by=actor, at=now)
    # Staff read the audit trail, so it does not give the price.
    text = f"{actor.member} made a sealed bid in auction {portfolio.pk}."
    audit.record("default.bid", portfolio, text, actor=actor, members=[actor.member_id], at=now)
    return portfolio


@transaction.atomic
def award(portfolio_id: int, *, actor: User, now: datetime) -> None:
    """Sell the portfolio to the best surviving bid. The contracts move now, and the price is paid next morning."""
    access.require(actor, AUCTION_STEPS["award"].roles, "award an auction")
    common.lock_defaults(now)
    portfolio = _unsold(portfolio_id, actor, "award")
    if portfolio.takes_bids(now):
        raise Conflict("bids_sealed", f"The bids are sealed until {words.moment(portfolio.closes_at)}.")
    best = auction_selectors.best_bid(portfolio)
    if best is None:
        raise Conflict("no_bids", "No surviving member has bid. Cancel this auction, and open another.")
    source = portfolio.book.account
    check = Check([portfolio.book.account, best.account], now)
    ended = auction_selectors.contracts_in(portfolio).exclude(ended_by=None)
    if changed := ended.exclude(ended_by__kind=Event.Kind.MATURITY).first():
        raise Conflict(
            "contract_ended", f"{changed} has changed since the bids. Cancel this auction, and open another."
        )
    if failure := check.funds[source.pk].failure or check.funds[best.account_id].failure:
        raise Conflict("cannot_be_valued", f"The contracts cannot move until both accounts can be margined. {failure}")
    moving = auction_selectors.contracts_in(portfolio).live()
    try:
        npv_change = adjustments.move_settled_value_at_close(check, source, best.account, moving)
    except Unpriceable as fault:
        raise Conflict("cannot_be_valued", str(fault)) from fault
    books.move_contracts(
        check, source, best.account, moving, f"Sold in {str(portfolio).lower()}", portfolio.get_absolute_url()
    )
    check.save()
    portfolio.status = Status.SOLD
    portfolio.winner = best.account
    portfolio.price = best.price
    portfolio.npv_change = money.from_float(npv_change, portfolio.currency)
    portfolio.save()
    winner_id = best.account.member_id
    text = f"{_described(portfolio)} is sold to the highest bidder."
    common.announce(portfolio, "auction_sold", text, actor, now, _bidders(portfolio), untold=[winner_id])
    text = (
        f"{best.account} has won {str(portfolio).lower()}, and has its contracts. "
        f"It {'pays' if best.price > 0 else 'receives'} "
        f"{money.show(abs(best.price), portfolio.currency)} with the next Morning Call."
    )
    audit.record("default.auction_won", portfolio, text, actor=actor, members=[winner_id], at=now)
    notices.tell_member(
        winner_id, text, link=portfolio.get_absolute_url(), at=now, by_email=True, severity=notices.Severity.ACTION
    )


@transaction.atomic
def cancel(portfolio_id: int, *, reason: str, actor: User, now: datetime) -> None:
    """Cancel an auction, and tell the bidders why. Its bids stay sealed."""
    access.require(actor, AUCTION_STEPS["cancel"].roles, "cancel an auction")
    common.lock_defaults(now)
    portfolio = _unsold(portfolio_id, actor, "cancel")
    portfolio.status = Status.CANCELLED
    portfolio.save()
    text = f"{_described(portfolio)} is cancelled: {reasons.checked(reason, 'the bidders')}"
    common.announce(portfolio, "auction_cancelled", text, actor, now, _bidders(portfolio))
