from collections.abc import Sequence
from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.trades import affirmation, ancestry, display, exports, filters
from clearing.trades.columns import LAYOUT
from clearing.trades.exports import Side
from clearing.trades.models import Contract, Trade
from portal import access, clock
from portal.api.base import DecimalString, ReadOnlyViewSet, validated_fields
from portal.reading.columns import Day, Text


class RowSerializer(serializers.Serializer[Any]):
    """The columns of a trades file, each null where it does not apply."""

    columns: Sequence[str]

    def get_fields(self) -> dict[str, Any]:
        types = {column.name: column.type for column in LAYOUT.columns}
        fields = super().get_fields()
        for name in self.columns:
            kind = types.get(name, Text())
            field = (
                serializers.CharField
                if isinstance(kind, Text)
                else serializers.DateField
                if isinstance(kind, Day)
                else DecimalString
            )
            fields[name] = (serializers.DateTimeField if name.endswith("_at") else field)(
                allow_null=True, read_only=True
            )
        return fields


class ContractSerializer(RowSerializer):
    columns = [name for name in exports.CONTRACT_COLUMNS if name != "counterparty_account"]

    def to_representation(self, contract: Contract) -> dict[str, Any]:
        return super().to_representation(exports.contract_row(contract))


class PeriodSerializer(serializers.Serializer[Any]):
    leg = serializers.CharField()
    start = serializers.DateField()
    end = serializers.DateField()
    payment_date = serializers.DateField()
    fixing_date = serializers.DateField(allow_null=True)
    amount = DecimalString(allow_null=True)


class GenerationSerializer(serializers.Serializer[Any]):
    event = serializers.CharField(source="event.kind")
    at = serializers.DateTimeField(source="event.at")
    reason = serializers.CharField(source="event.reason")
    contracts = serializers.ListField(child=serializers.CharField())
    count = serializers.IntegerField()


class AncestrySerializer(serializers.Serializer[Any]):
    ancestors = GenerationSerializer(many=True)
    descendants = GenerationSerializer(many=True)


class Contracts(ReadOnlyViewSet):
    queryset = Contract.objects.for_display()
    serializer_class = ContractSerializer
    filterset_class = filters.ContractApiFilter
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


class TradeSerializer(RowSerializer):
    id = serializers.IntegerField(read_only=True)
    awaiting = serializers.CharField(read_only=True, allow_null=True, help_text="The member that has yet to affirm.")
    waits_for = serializers.CharField(
        read_only=True, allow_null=True, help_text="`affirmation`, `take_up` or `backloading`."
    )
    columns = exports.TRADE_COLUMNS

    def to_representation(self, trade: Trade) -> dict[str, Any]:
        row = Side.seen_by(trade, self.context["request"].user).row()
        stage = trade.stage if trade.status == Trade.Status.WAITING else None
        return super().to_representation(
            row | {"id": trade.pk, "awaiting": stage and trade.awaiting, "waits_for": stage}
        )


class AffirmSerializer(serializers.Serializer[Any]):
    desk = serializers.CharField(required=False, max_length=40)


class DeclineSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(required=False, max_length=200)


class Trades(ReadOnlyViewSet):
    queryset = Trade.objects.for_display()
    serializer_class = TradeSerializer
    filterset_class = filters.TradeFilter

    @extend_schema(request=AffirmSerializer)
    @action(["post"], detail=True)
    def affirm(self, request: Request, pk: str) -> Response:
        """Agree to a trade that the other member submitted, and so clear it. If it lacks cover, it is rejected: 409."""
        fields = validated_fields(AffirmSerializer, request)
        (trade,) = affirmation.affirm(trade_ids=[int(pk)], **fields, actor=self.user, now=clock.now())
        if trade.status == Trade.Status.REJECTED:
            # It is answered and not raised, since the rejection stands.
            return Response({"code": "failed_check", "message": trade.reason_for(self.user)}, 409)
        return self.answer(trade)

    @extend_schema(request=DeclineSerializer)
    @action(["post"], detail=True)
    def decline(self, request: Request, pk: str) -> Response:
        """Turn down a waiting trade, or withdraw one that you submitted."""
        fields = validated_fields(DeclineSerializer, request)
        return self.answer(affirmation.decline(trade_ids=[int(pk)], **fields, actor=self.user, now=clock.now())[0])


routes = {"contracts": Contracts, "trades": Trades}
