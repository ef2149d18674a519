from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from collateral import filters, inventory, thresholds
from collateral.api.instructions import InstructionSerializer, NewInstructionSerializer
from collateral.models import Stock, Threshold
from portal import access, calendars, clock
from portal.api.base import DecimalString, ListViewSet, validated_fields


class ThresholdSerializer(serializers.ModelSerializer[Threshold]):
    account = serializers.CharField(max_length=32)
    amount = DecimalString()
    repays_excess = serializers.BooleanField(default=False)
    set_by = serializers.CharField(read_only=True)
    standing = serializers.ChoiceField(["pending", "in force", "superseded"], read_only=True)

    class Meta:
        model = Threshold
        fields = ("account", "amount", "repays_excess", "effective_from", "standing", "set_by", "set_at")
        read_only_fields = ("effective_from", "set_at")


class Thresholds(ListViewSet):
    queryset = Threshold.objects.none()
    serializer_class = ThresholdSerializer
    filterset_class = filters.ByAccount

    def get_queryset(self) -> QuerySet[Threshold]:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        return access.visible(thresholds.with_standing(calendars.local_date(clock.now())), self.user)

    @extend_schema(responses={201: ThresholdSerializer})
    def create(self, request: Request) -> Response:
        """For an authoriser. One that is set by 12:00 applies from the next Business Day."""
        made = thresholds.set_threshold(
            **validated_fields(ThresholdSerializer, request), actor=self.user, now=clock.now()
        )
        return self.answer(self.get_queryset().get(pk=made.pk), 201)


class StockSerializer(serializers.Serializer[Any]):
    asset = serializers.CharField(max_length=12)
    amount = DecimalString(help_text="What the member has outside the house.")
    cost_bp = DecimalString(help_text="A year, of market value, to have it lodged.")


class InventorySerializer(serializers.Serializer[Any]):
    assets = StockSerializer(many=True)


class CushionSerializer(serializers.Serializer[Any]):
    cushion_pct = DecimalString(
        default=inventory.CUSHION_PCT, help_text="The excess to end with, as a share of margin."
    )


class PlanSerializer(serializers.Serializer[Any]):
    instructions = NewInstructionSerializer(many=True)
    cost_before = DecimalString(help_text="A year, in euros.")
    cost_after = DecimalString()
    notes = serializers.ListField(child=serializers.CharField())


class Inventory(ListViewSet):
    queryset = Stock.objects.select_related("asset")
    serializer_class = StockSerializer
    ordering = "id"

    @extend_schema(request=InventorySerializer, responses={200: InventorySerializer})
    def create(self, request: Request) -> Response:
        """Replace the member's whole inventory."""
        stocks = inventory.replace(
            validated_fields(InventorySerializer, request)["assets"], actor=self.user, now=clock.now()
        )
        return Response(InventorySerializer({"assets": stocks}).data)

    @extend_schema(request=CushionSerializer, responses=PlanSerializer)
    @action(["post"], detail=False, pagination_class=None)
    def plan(self, request: Request) -> Response:
        """The cheapest way to meet the needs of the member's house accounts and buffers. It enters nothing."""
        found = inventory.plan(
            **validated_fields(CushionSerializer, request), actor=self.user, today=calendars.local_date(clock.now())
        )
        return Response(PlanSerializer(found).data)

    @extend_schema(request=CushionSerializer, responses={201: InstructionSerializer(many=True)})
    @action(["post"], detail=False, pagination_class=None)
    def draft(self, request: Request) -> Response:
        """Enter the plan's instructions, for a second user to authorise."""
        made = inventory.draft(**validated_fields(CushionSerializer, request), actor=self.user, now=clock.now())
        return Response(InstructionSerializer(made, many=True).data, 201)


routes = {"thresholds": Thresholds, "inventory": Inventory}
