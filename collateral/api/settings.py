from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral.models import Stock, Threshold
from collateral.selectors import cheapest
from collateral.selectors import thresholds as threshold_selectors
from collateral.serializers.instructions import InstructionSerializer
from collateral.serializers.settings import (
    CushionSerializer,
    InventorySerializer,
    PlanSerializer,
    StockSerializer,
    ThresholdSerializer,
)
from collateral.services import inventory, thresholds
from portal import access, calendars, clock
from portal.api.base import ListViewSet, validated_fields
from portal.filters import ByAccount


class Thresholds(ListViewSet):
    queryset = Threshold.objects.none()
    serializer_class = ThresholdSerializer
    filterset_class = ByAccount

    def get_queryset(self) -> QuerySet[Threshold]:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        return access.visible(threshold_selectors.with_standing(calendars.local_date(clock.now())), self.user)

    @extend_schema(responses={201: ThresholdSerializer})
    def create(self, request: Request) -> Response:
        """For an authoriser. One that is set by 12:00 applies from the next Business Day."""
        made = thresholds.set_threshold(
            **validated_fields(ThresholdSerializer, request), actor=self.user, now=clock.now()
        )
        return self.answer(self.get_queryset().get(pk=made.pk), 201)


class Inventory(ListViewSet):
    queryset = Stock.objects.select_related("asset")
    serializer_class = StockSerializer
    ordering = "id"

    @extend_schema(request=InventorySerializer, responses={200: InventorySerializer})
    def create(self, request: Request) -> Response:
        """Replace the member's whole inventory."""
        stocks = inventory.replace_all(
            validated_fields(InventorySerializer, request)["assets"], actor=self.user, now=clock.now()
        )
        return Response(InventorySerializer({"assets": stocks}).data)

    @extend_schema(request=CushionSerializer, responses=PlanSerializer)
    @action(["post"], detail=False, pagination_class=None)
    def plan(self, request: Request) -> Response:
        """The cheapest way to meet the needs of the member's house accounts and buffers. It enters nothing."""
        found = cheapest.plan(
            **validated_fields(CushionSerializer, request), actor=self.user, today=calendars.local_date(clock.now())
        )
        return Response(PlanSerializer(found).data)

    @extend_schema(request=CushionSerializer, responses={201: InstructionSerializer(many=True)})
    @action(["post"], detail=False, pagination_class=None)
    def draft(self, request: Request) -> Response:
        """Enter the plan's instructions, for a second user to authorise."""
        made = inventory.enter_plan(**validated_fields(CushionSerializer, request), actor=self.user, now=clock.now())
        return Response(InstructionSerializer(made, many=True).data, 201)


routes = {"thresholds": Thresholds, "inventory": Inventory}
