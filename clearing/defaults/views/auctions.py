from itertools import islice

import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import path

from clearing.defaults import auctions, bodies
from clearing.defaults.filters import AuctionFilter
from clearing.defaults.managing import MANAGERS
from clearing.defaults.models import Portfolio
from portal import access, audit, clock
from portal.roles import INSTRUCTORS
from portal.web import downloads, steps
from portal.web.actions import actor
from portal.web.bodies import form_of
from portal.web.lists import ListPage, Moment, Number, StatusColumn, Table


class AuctionTable(Table):
    id = tables.Column("Auction", linkify=True)
    status = StatusColumn()
    service = tables.Column(order_by="book__close_out__service")
    size = Number("Contracts", orderable=False)
    closes_at = Moment("Bids close")


class AuctionList(ListPage):
    title = "Auctions"
    about = "A defaulter's contracts go to the surviving member with the highest sealed bid."
    empty = "There has been none."
    table_class = AuctionTable
    filterset_class = AuctionFilter
    export = ("id", "status", "service", "size", "closes_at")

    def rows(self) -> QuerySet[Portfolio]:
        return auctions.every().order_by("-id")


def auction_page(request: HttpRequest, pk: int) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    portfolio = access.find(auctions.every(), user, pk=pk)
    if file_format := request.GET.get("export"):
        return downloads.table(f"auction-{pk}", file_format, auctions.COLUMNS, auctions.rows(portfolio, user))
    context = {
        "record": portfolio,
        "takes_bids": portfolio.takes_bids(now),
        "may_bid": portfolio.takes_bids(now) and user.role in INSTRUCTORS and auctions.own_account(portfolio, user),
        "may_act": user.role in MANAGERS and portfolio.status == Portfolio.Status.OPEN,
        "bids": auctions.bids_for(portfolio, user, now),
        "rows": list(islice(auctions.rows(portfolio, user), 12)),
        "history": audit.history(portfolio, user),
    }
    return render(request, "clearing/auction.html", context)


OPEN = steps.form_view(
    form_of(bodies.PortfolioBody),
    auctions.open_auction,
    MANAGERS,
    title="Open an auction",
    about="Every surviving member is invited. From now on, this account cannot be merged.",
    button="Open it",
)
BID = steps.form_view(
    form_of(bodies.BidBody),
    auctions.bid,
    INSTRUCTORS,
    title="Bid",
    about="You would take the contracts with their variation margin paid to the last close. Your last bid binds you.",
    button="Seal the bid",
)
urlpatterns = [
    path("books/<int:pk>/auction/", OPEN, name="auction-new"),
    path("auctions/", AuctionList.as_view(), name="auctions"),
    path("auctions/<int:pk>/", auction_page, name="auction"),
    path("auctions/<int:pk>/bid/", BID),
    path("auctions/<int:pk>/<slug:verb>/", steps.view({"award": auctions.award, "cancel": auctions.cancel}, "auction")),
]
