from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.defaults import files, forms
from clearing.defaults.models import Attribution, Book, Charge, CloseOut, Default
from clearing.defaults.selectors import auctions as auction_selectors
from clearing.defaults.selectors import booked_cases
from clearing.defaults.selectors import waterfalls as waterfall_selectors
from clearing.defaults.serializers import requests
from clearing.defaults.serializers.close_outs import (
    AttributionSerializer,
    BookSerializer,
    CloseOutSerializer,
    DefaultChargeSerializer,
    DefaultExposureSerializer,
    DefaultSerializer,
    PortfolioSerializer,
    ProspectiveWaterfallSerializer,
    WaterfallSerializer,
)
from clearing.defaults.services import auctions, books, closing, declarations, rehearsals, what_if
from portal import access, calendars, clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, creation, step
from portal.filters import ByAccount
from portal.roles import STAFF
from portal.web import downloads


class Declarations(ReadOnlyViewSet):
    queryset = Default.objects.select_related("member", "proposed_by", "declared_by")
    serializer_class = DefaultSerializer

    create = creation(declarations.propose, "For risk or operations: propose a default.", requests.ProposalBody)
    declare = step("declare", declarations.declare, "By somebody else than its proposer.")
    withdraw = step("withdraw", declarations.withdraw, "Before it is declared.", GroundSerializer)

    @extend_schema(request=requests.RehearsalBody, responses={201: DefaultSerializer})
    @action(["post"], detail=False)
    def rehearse(self, request: Request) -> Response:
        """In a sandbox: default a member under a stress."""
        return self.answer(
            rehearsals.rehearse(**validated_fields(requests.RehearsalBody, request), actor=self.user, now=clock.now()),
            201,
        )

    @extend_schema(request=requests.TrialBody, responses=ProspectiveWaterfallSerializer(many=True))
    @action(["post"], detail=False, url_path="what-if", pagination_class=None, filter_backends=())
    def what_if(self, request: Request) -> Response:
        """It books nothing."""
        found = what_if.try_out(**validated_fields(requests.TrialBody, request), actor=self.user, now=clock.now())
        return Response(ProspectiveWaterfallSerializer(found, many=True).data)

    @extend_schema(responses=DefaultExposureSerializer(many=True))
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def exposure(self, request: Request) -> Response:
        """For a member: what it would bear if the two others that would cost most defaulted."""
        return Response(DefaultExposureSerializer(what_if.exposures(actor=self.user, now=clock.now()), many=True).data)


class CloseOuts(ReadOnlyViewSet):
    """A default in one service."""

    queryset = CloseOut.objects.whole()
    serializer_class = CloseOutSerializer
    filterset_class = forms.ByService

    take_over = step(
        "take-over", books.take_over, "Move these accounts' contracts to the house.", requests.TakeOverBody
    )
    merge = step("merge", books.merge, "Of default management accounts.", requests.MergerBody)
    close = step("close", closing.close, "Book the waterfall.")

    @extend_schema(responses=WaterfallSerializer)
    @action(["get"], detail=True)
    def waterfall(self, request: Request, pk: str) -> Response:
        """For staff: as it stands, or as it was booked."""
        access.require(self.user, STAFF, "see a waterfall")
        return Response(
            WaterfallSerializer(
                waterfall_selectors.for_close_out(self.get_object(), calendars.local_date(clock.now()))
            ).data
        )

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For staff, and for `novate calc dma-attribution`."""
        return Response(booked_cases.for_attribution(self.get_object(), self.user))


class Books(ReadOnlyViewSet):
    """For staff: the house's accounts that hold a defaulter's contracts."""

    queryset = Book.objects.select_related("account")
    serializer_class = BookSerializer
    filterset_class = ByAccount

    hedge_cost = step("hedge-cost", books.record_cost, "It is paid with the next Morning Call.", requests.HedgeCostBody)

    @extend_schema(request=requests.PortfolioBody, responses={201: PortfolioSerializer})
    @action(["post"], detail=True)
    def auction(self, request: Request, pk: str) -> Response:
        made = auctions.open_auction(
            self.get_object().pk, **validated_fields(requests.PortfolioBody, request), actor=self.user, now=clock.now()
        )
        return Response(PortfolioSerializer(made, context=self.get_serializer_context()).data, 201)


class Auctions(ReadOnlyViewSet):
    queryset = auction_selectors.all_auctions()
    serializer_class = PortfolioSerializer
    filterset_class = forms.AuctionFilter

    bid = step("bid", auctions.bid, "A member's last bid counts.", requests.BidBody)
    award = step("award", auctions.award, "To the highest bid.")
    cancel = step("cancel", auctions.cancel, "The bids stay sealed.", GroundSerializer)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        """Its contracts, as a trades file for a what-if."""
        return downloads.table(
            f"auction-{pk}", "csv", files.AUCTION_COLUMNS, auction_selectors.trade_rows(self.get_object(), self.user)
        )


class Attributions(ListViewSet):
    queryset = Attribution.objects.select_related("account", "result__book__account")
    serializer_class = AttributionSerializer
    filterset_class = forms.AttributionFilter


class Charges(ListViewSet):
    queryset = Charge.objects.select_related("account")
    serializer_class = DefaultChargeSerializer
    filterset_class = ByAccount


routes = {
    "declarations": Declarations,
    "close-outs": CloseOuts,
    "books": Books,
    "auctions": Auctions,
    "attributions": Attributions,
    "charges": Charges,
}
