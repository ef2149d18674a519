from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from clearing.defaults import files
from clearing.defaults.forms import AuctionFilter
from clearing.defaults.models import Book, Portfolio
from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors.steps import AUCTION_STEPS, CLOSE_OUT_STEPS, open_auction_steps
from clearing.defaults.serializers import requests
from clearing.defaults.services import auctions
from clearing.defaults.tables import AuctionTable
from clearing.defaults.views import step_forms
from portal import access, audit, clock, words, workflows
from portal.web import downloads, steps
from portal.web.actions import actor
from portal.web.lists import ListPage

MOST_CONTRACTS_SHOWN = 12


class AuctionList(ListPage):
    title = "Auctions"
    empty = (
        "There has been no auction. After a default, each surviving member is invited to bid for the contracts here."
    )
    template_name = "defaults/auctions.html"
    table_class = AuctionTable
    filterset_class = AuctionFilter
    export = ("id", "status", "service", "size", "closes_at")

    def rows(self) -> QuerySet[Portfolio]:
        return auction_selectors.all_auctions().order_by("-id")

    def extra_context(self) -> dict[str, Any]:
        return {"under_way": self.visible().filter(status=Portfolio.Status.OPEN)}


def auction_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    portfolio = access.find(auction_selectors.all_auctions(), user, pk=pk)
    if file_format := request.GET.get("export"):
        return downloads.table(
            f"auction-{pk}", file_format, files.AUCTION_COLUMNS, auction_selectors.trade_rows(portfolio, user)
        )
    verbs = open_auction_steps(portfolio, user, now)
    rows = list(auction_selectors.trade_rows(portfolio, user, MOST_CONTRACTS_SHOWN))
    context = {
        "record": portfolio,
        "takes_bids": portfolio.takes_bids(now),
        "may_bid": "bid" in verbs,
        "award": workflows.actions(AUCTION_STEPS, {"award"}.intersection(verbs), "auction-step", pk),
        "best_bid": auction_selectors.best_bid(portfolio) if "award" in verbs else None,
        "actions": workflows.actions(AUCTION_STEPS, {"cancel"}.intersection(verbs), "auction-step", pk),
        "bids": auction_selectors.bids_for(portfolio, user, now),
        "rows": rows,
        "notionals": auction_selectors.gross_notionals(portfolio) if rows else [],
        "history": audit.history(portfolio, user),
    }
    return render(request, "defaults/auction.html", context)


auction_form = step_forms.view(
    Book,
    requests.PortfolioBody,
    auctions.open_auction,
    CLOSE_OUT_STEPS["auction"].roles,
    title="Open an auction",
    about=lambda book: (
        f"Of the contracts in {book}, from {book.close_out.subject}. "
        "Every surviving member is invited. From now on, this account cannot be merged."
    ),
    button="Open it",
)
bid_form = step_forms.view(
    Portfolio,
    requests.BidBody,
    auctions.bid,
    AUCTION_STEPS["bid"].roles,
    title="Bid",
    about=lambda auction: (
        f"In {auction.currency}, for the {words.count(auction.size, f'{auction.service} contract')} of auction "
        f"{auction.pk}, by {words.moment(auction.closes_at)}. You would take the contracts with their variation "
        "margin paid to the last close. Your last bid binds you."
    ),
    button="Seal the bid",
)
auction_step = steps.view({"award": auctions.award, "cancel": auctions.cancel}, "auction")
