from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.trades import forms
from clearing.trades.models import Contract
from clearing.trades.selectors import ancestry, display, positions, values
from clearing.trades.serializers import (
    AncestrySerializer,
    ContractSerializer,
    DeskMovedSerializer,
    DeskMoveSerializer,
    DeskSerializer,
    PeriodSerializer,
    PositionSerializer,
)
from clearing.trades.services import desks
from portal import access, clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields


class Contracts(ReadOnlyViewSet):
    queryset = values.with_npv(Contract.objects.for_display())
    serializer_class = ContractSerializer
    filterset_class = forms.ContractApiFilter
    lookup_url_kwarg = "contract_id"
    lookup_value_regex = "[A-Za-z0-9]+"
    ordering = "id"

    def get_object(self) -> Contract:
        return access.find(self.queryset, self.user, pk=Contract.number_in(self.kwargs["contract_id"]))

    @extend_schema(responses=PeriodSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def schedule(self, request: Request, contract_id: str) -> Response:
        contract = self.get_object()
        periods = [
            {name: getattr(period, name) for name in ("start", "end", "payment_date", "fixing_date")}
            | {"leg": leg.title, "amount": amount}
            for leg in display.legs(contract.terms.value, contract.position, contract.rate, contract.trade_date)
            for period, amount in leg.lines
        ]
        return Response(PeriodSerializer(periods, many=True).data)

    @extend_schema(responses=AncestrySerializer)
    @action(["get"], detail=True)
    def ancestry(self, request: Request, contract_id: str) -> Response:
        contract = self.get_object()
        family = {
            "ancestors": ancestry.ancestors(contract, self.user),
            "descendants": ancestry.descendants(contract, self.user),
        }
        return Response(AncestrySerializer(family).data)

    @extend_schema(request=DeskSerializer, responses=ContractSerializer)
    @action(["post"], detail=True)
    def desk(self, request: Request, contract_id: str) -> Response:
        """Move a live contract to another desk. It keeps its id and its UTI."""
        self.get_object()
        asked = validated_fields(DeskSerializer, request)
        desks.move(contract_ids=[contract_id], **asked, actor=self.user, now=clock.now())
        return self.answer(self.get_object())

    @extend_schema(request=DeskMoveSerializer, responses=DeskMovedSerializer)
    @action(["post"], detail=False, url_path="move-to-desk", filter_backends=(), pagination_class=None)
    def move_to_desk(self, request: Request) -> Response:
        """Move several live contracts to one desk. If any cannot move, none does."""
        moved = desks.move(**validated_fields(DeskMoveSerializer, request), actor=self.user, now=clock.now())
        return Response(DeskMovedSerializer({"moved": moved}).data)


class Positions(ListViewSet):
    """A row for each account and compression identifier, valued on the latest margin run's market."""

    queryset = positions.valued()
    serializer_class = PositionSerializer
    filterset_class = forms.PositionApiFilter
    ordering = "id"


routes = {"contracts": Contracts, "positions": Positions}
