from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.offsets.forms import HedgeFilter, ReversalFilter
from clearing.offsets.models import Hedge, Reversal
from clearing.offsets.serializers import HedgeSerializer, NewHedgeSerializer, NewReversalSerializer, ReversalSerializer
from clearing.offsets.services import hedges, reversals
from clearing.registration.serializers import TradeSerializer
from portal import clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step


class Reversals(ListViewSet):
    queryset = Reversal.objects.select_related("account")
    serializer_class = ReversalSerializer
    filterset_class = ReversalFilter

    @extend_schema(request=NewReversalSerializer, responses={201: TradeSerializer})
    def create(self, request: Request) -> Response:
        """It answers with the opposite trade, which the other member affirms."""
        trade_id = validated_fields(NewReversalSerializer, request)["trade"]
        opposite = reversals.start(trade_id, actor=self.user, now=clock.now())
        return Response(TradeSerializer(opposite, context=self.get_serializer_context()).data, 201)


class Hedges(ReadOnlyViewSet):
    queryset = Hedge.objects.select_related("account", "terms")
    serializer_class = HedgeSerializer
    filterset_class = HedgeFilter

    confirm = step("confirm", hedges.confirm, "For the member. It then joins the day's backloading.")
    reject = step("reject", hedges.reject, "For the member, or for operations.", GroundSerializer)

    @extend_schema(request=NewHedgeSerializer)
    def create(self, request: Request) -> Response:
        """For operations."""
        fields = validated_fields(NewHedgeSerializer, request)
        return self.answer(hedges.book(**fields, actor=self.user, now=clock.now()), 201)


routes = {"reversals": Reversals, "hedges": Hedges}
