from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.offsets import hedges, reversals
from clearing.offsets.filters import HedgeFilter, ReversalFilter
from clearing.offsets.models import Hedge, Reversal
from clearing.trades.api import TradeSerializer
from portal import clock
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step


class ReversalSerializer(serializers.ModelSerializer[Reversal]):
    account = serializers.CharField()
    status = serializers.CharField(help_text="`waiting`, `ordered`, `left` or `rejected`.")

    class Meta:
        model = Reversal
        fields = ("id", "trade", "opposite", "account", "status", "note", "run")


class NewReversalSerializer(serializers.Serializer[Any]):
    trade = serializers.IntegerField(min_value=0, max_value=10**18, help_text="Its `id`.")


class Reversals(ListViewSet):
    queryset = Reversal.objects.select_related("account")
    serializer_class = ReversalSerializer
    filterset_class = ReversalFilter

    @extend_schema(request=NewReversalSerializer, responses={201: TradeSerializer})
    def create(self, request: Request) -> Response:
        """It answers with the opposite trade, which the other member affirms."""
        opposite = reversals.start(
            validated_fields(NewReversalSerializer, request)["trade"], actor=self.user, now=clock.now()
        )
        return Response(TradeSerializer(opposite, context=self.get_serializer_context()).data, 201)


class HedgeSerializer(serializers.ModelSerializer[Hedge]):
    trade_id = serializers.CharField(source="reference")
    account = serializers.CharField()
    status = serializers.CharField()
    product = serializers.CharField()
    direction = serializers.CharField()
    notional = DecimalString()

    class Meta:
        model = Hedge
        fields = (
            "id",
            "trade_id",
            "account",
            "product",
            "direction",
            "notional",
            "upfront",
            "status",
            "reason",
            "due_at",
            "trade",
        )


class NewHedgeSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    direction = serializers.ChoiceField(["buy", "sell"], help_text="The member's.")
    notional = DecimalString()
    currency = serializers.CharField(max_length=3)
    reference = serializers.CharField(max_length=100)
    maturity_date = serializers.DateField()
    rate_pct = serializers.DecimalField(6, 4, min_value=0, max_value=50)
    seniority = serializers.ChoiceField(["senior", "subordinated"], default="senior")
    upfront = DecimalString(required=False, help_text="Positive when the member pays.")


class Hedges(ReadOnlyViewSet):
    queryset = Hedge.objects.select_related("account", "terms")
    serializer_class = HedgeSerializer
    filterset_class = HedgeFilter

    confirm = step("confirm", hedges.confirm, "For the member. It then joins the day's backloading.")
    reject = step("reject", hedges.reject, "For the member, or for operations.", GroundSerializer)

    @extend_schema(request=NewHedgeSerializer)
    def create(self, request: Request) -> Response:
        """For operations."""
        return self.answer(
            hedges.book(**validated_fields(NewHedgeSerializer, request), actor=self.user, now=clock.now()), 201
        )


routes = {"reversals": Reversals, "hedges": Hedges}
