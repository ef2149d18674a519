from itertools import islice

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render

from clearing.defaults import files
from clearing.defaults.forms import AuctionFilter
from clearing.defaults.models import Portfolio
from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors.steps import AUCTION_STEPS, CLOSE_OUT_STEPS, open_auction_steps
from clearing.defaults.serializers import requests
from clearing.defaults.services import auctions
from clearing.defaults.tables import AuctionTable
from portal import access, audit, clock, workflows
from portal.web import downloads, steps
from portal.web.actions import actor
from portal.web.lists import ListPage
from portal.web.serializer_forms import form_of


class AuctionList(ListPage):
    title = "Auctions"
    about = "A defaulter's contracts go to the surviving member with the highest sealed bid."
    empty = "There has been none."
    table_class = AuctionTable
    filterset_class = AuctionFilter
    export = ("id", "status", "service", "size", "closes_at")

    def rows(self) -> QuerySet[Portfolio]:
        return auction_selectors.all_auctions().order_by("-id")


def auction_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    portfolio = access.find(auction_selectors.all_auctions(), user, pk=pk)
    if file_format := request.GET.get("export"):
        return downloads.table(
            f"auction-{pk}", file_format, files.AUCTION_COLUMNS, auction_selectors.trade_rows(portfolio, user)
        )
    verbs = open_auction_steps(portfolio, user, now)
    context = {
        "record": portfolio,
        "takes_bids": portfolio.takes_bids(now),
        "may_bid": "bid" in verbs,
        "actions": workflows.actions(AUCTION_STEPS, [verb for verb in verbs if verb != "bid"], "auction-step", pk),
        "bids": auction_selectors.bids_for(portfolio, user, now),
        "rows": list(islice(auction_selectors.trade_rows(portfolio, user), 12)),
        "history": audit.history(portfolio, user),
    }
    return render(request, "defaults/auction.html", context)


auction_form = steps.form_view(
    form_of(requests.PortfolioBody),
    auctions.open_auction,
    CLOSE_OUT_STEPS["auction"].roles,
    title="Open an auction",
    about="Every surviving member is invited. From now on, this account cannot be merged.",
    button="Open it",
)
bid_form = steps.form_view(
    form_of(requests.BidBody),
    auctions.bid,
    AUCTION_STEPS["bid"].roles,
    title="Bid",
    about="You would take the contracts with their variation margin paid to the last close. Your last bid binds you.",
    button="Seal the bid",
)


auction_step = steps.view({"award": auctions.award, "cancel": auctions.cancel}, "auction")
