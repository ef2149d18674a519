from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.defaults import auctions, bodies, books, closing, declaring, estate, filters, records, rehearsing, what_if
from clearing.defaults.models import Attribution, Book, Charge, CloseOut, Default, Portfolio
from portal import access, calendars, clock
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, creation, step
from portal.filters import ByAccount
from portal.roles import STAFF
from portal.web import downloads


class LayerSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    available = DecimalString()
    used = DecimalString()
    taken = serializers.DictField(child=DecimalString(), help_text="By account, for the layers that survivors share.")


class StakeSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    is_client = serializers.BooleanField()
    result = DecimalString()
    collateral = DecimalString()


class WaterfallSerializer(serializers.Serializer[Any]):
    loss = DecimalString()
    uncovered = DecimalString()
    layers = LayerSerializer(many=True)
    stakes = StakeSerializer(many=True)


class ProspectiveWaterfallSerializer(serializers.Serializer[Any]):
    member = serializers.CharField()
    service = serializers.CharField()
    currency = serializers.CharField()
    waterfall = WaterfallSerializer()
    unmargined = serializers.ListField(child=serializers.CharField())


class DefaultExposureSerializer(serializers.Serializer[Any]):
    service = serializers.CharField()
    currency = serializers.CharField()
    stress = serializers.CharField()
    contributions = DecimalString()
    further_calls = DecimalString()
    haircuts = DecimalString()


class DefaultSerializer(serializers.ModelSerializer[Default]):
    member = serializers.CharField()
    status = serializers.CharField()
    proposed_by = serializers.CharField()
    declared_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Default
        exclude = ("stress",)


class Declarations(ReadOnlyViewSet):
    queryset = Default.objects.select_related("member", "proposed_by", "declared_by")
    serializer_class = DefaultSerializer

    create = creation(declaring.propose, "For risk or operations: propose a default.", bodies.ProposalBody)
    declare = step("declare", declaring.declare, "By somebody else than its proposer.")
    withdraw = step("withdraw", declaring.withdraw, "Before it is declared.", GroundSerializer)

    @extend_schema(request=bodies.RehearsalBody, responses={201: DefaultSerializer})
    @action(["post"], detail=False)
    def rehearse(self, request: Request) -> Response:
        """In a sandbox: default a member under a stress."""
        return self.answer(
            rehearsing.rehearse(**validated_fields(bodies.RehearsalBody, request), actor=self.user, now=clock.now()),
            201,
        )

    @extend_schema(request=bodies.TrialBody, responses=ProspectiveWaterfallSerializer(many=True))
    @action(["post"], detail=False, url_path="what-if", pagination_class=None, filter_backends=())
    def what_if(self, request: Request) -> Response:
        """It books nothing."""
        found = what_if.try_out(**validated_fields(bodies.TrialBody, request), actor=self.user, now=clock.now())
        return Response(ProspectiveWaterfallSerializer(found, many=True).data)

    @extend_schema(responses=DefaultExposureSerializer(many=True))
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def exposure(self, request: Request) -> Response:
        """For a member: what it would bear if the two others that would cost most defaulted."""
        return Response(DefaultExposureSerializer(what_if.exposures(actor=self.user, now=clock.now()), many=True).data)


class CloseOutSerializer(serializers.ModelSerializer[CloseOut]):
    member = serializers.CharField()
    currency = serializers.CharField()
    status = serializers.CharField()
    declared_at = serializers.DateTimeField(source="default.declared_at")

    class Meta:
        model = CloseOut
        fields = ("id", "member", "service", "currency", "status", "declared_at", "closed_at", "period")


class CloseOuts(ReadOnlyViewSet):
    """A default in one service."""

    queryset = CloseOut.objects.whole()
    serializer_class = CloseOutSerializer
    filterset_class = filters.ByService

    take_over = step("take-over", books.take_over, "Move these accounts' contracts to the house.", bodies.TakeOverBody)
    merge = step("merge", books.merge, "Of default management accounts.", bodies.MergerBody)
    close = step("close", closing.close, "Book the waterfall.")

    @extend_schema(responses=WaterfallSerializer)
    @action(["get"], detail=True)
    def waterfall(self, request: Request, pk: str) -> Response:
        """For staff: as it stands, or as it was booked."""
        access.require(self.user, STAFF, "see a waterfall")
        return Response(
            WaterfallSerializer(estate.waterfall_of(self.get_object(), calendars.local_date(clock.now()))).data
        )

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For staff, and for `novate calc dma-attribution`."""
        return Response(records.of_attribution(self.get_object(), self.user))


class PortfolioSerializer(serializers.ModelSerializer[Portfolio]):
    service = serializers.CharField()
    currency = serializers.CharField()
    status = serializers.CharField()
    size = serializers.IntegerField(help_text="How many contracts.")
    bids = serializers.SerializerMethodField(help_text="A member's own. Staff get all, once bidding has closed.")

    class Meta:
        model = Portfolio
        fields = ("id", "service", "currency", "status", "size", "closes_at", "bids")

    def get_bids(self, portfolio: Portfolio) -> list[dict[str, Any]]:
        seen = auctions.bids_for(portfolio, self.context["request"].user, self.context["now"]())
        return [
            {"account": each.account.code, "price": str(each.price), "has_won": each.account == portfolio.winner}
            for each in seen
        ]


class BookSerializer(serializers.ModelSerializer[Book]):
    account = serializers.CharField()
    kind = serializers.CharField(help_text="`own`, `client`, `initial` or `merged`.")

    class Meta:
        model = Book
        fields = ("id", "close_out", "account", "kind", "opened_on", "merged_into", "tmr")


class Books(ReadOnlyViewSet):
    """For staff: the house's accounts that hold a defaulter's contracts."""

    queryset = Book.objects.select_related("account")
    serializer_class = BookSerializer
    filterset_class = ByAccount

    hedge_cost = step("hedge-cost", books.record_cost, "It is paid with the next Morning Call.", bodies.HedgeCostBody)

    @extend_schema(request=bodies.PortfolioBody, responses={201: PortfolioSerializer})
    @action(["post"], detail=True)
    def auction(self, request: Request, pk: str) -> Response:
        made = auctions.open_auction(
            self.get_object().pk, **validated_fields(bodies.PortfolioBody, request), actor=self.user, now=clock.now()
        )
        return Response(PortfolioSerializer(made, context=self.get_serializer_context()).data, 201)


class Auctions(ReadOnlyViewSet):
    queryset = auctions.every()
    serializer_class = PortfolioSerializer
    filterset_class = filters.AuctionFilter

    bid = step("bid", auctions.bid, "A member's last bid counts.", bodies.BidBody)
    award = step("award", auctions.award, "To the highest bid.")
    cancel = step("cancel", auctions.cancel, "The bids stay sealed.", GroundSerializer)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        """Its contracts, as a trades file for a what-if."""
        return downloads.table(f"auction-{pk}", "csv", auctions.COLUMNS, auctions.rows(self.get_object(), self.user))


class AttributionSerializer(serializers.ModelSerializer[Attribution]):
    account = serializers.CharField()
    dma = serializers.CharField(source="result.book")
    type = serializers.CharField(source="result.kind")
    day = serializers.DateField(source="result.day")

    class Meta:
        model = Attribution
        fields = ("id", "day", "type", "dma", "account", "amount")


class Attributions(ListViewSet):
    queryset = Attribution.objects.select_related("account", "result__book__account")
    serializer_class = AttributionSerializer
    filterset_class = filters.AttributionFilter


class DefaultChargeSerializer(serializers.ModelSerializer[Charge]):
    account = serializers.CharField()
    layer = serializers.CharField()

    class Meta:
        model = Charge
        fields = "__all__"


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
