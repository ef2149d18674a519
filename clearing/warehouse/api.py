from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.trades.api import RowSerializer
from clearing.warehouse import files, reconciling, services
from clearing.warehouse.filters import DifferenceFilter, MessageFilter
from clearing.warehouse.models import Difference, Message
from portal import clock
from portal.api.base import ComputedList, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step


class MessageSerializer(RowSerializer):
    message_id = serializers.IntegerField()
    batch = serializers.IntegerField(allow_null=True)
    is_automatic = serializers.BooleanField(help_text="The house had no warehouse, and acknowledged it by itself.")
    columns = [name for name in files.OUTGOING if name not in ("message_id", "batch", "is_automatic")]


class BatchSerializer(serializers.Serializer[Any]):
    batch = serializers.IntegerField()


class Messages(ComputedList):
    """Replies and records are uploads of the kinds `warehouse-replies` and `warehouse-records`."""

    queryset = Message.objects.whole()
    serializer_class = MessageSerializer
    filterset_class = MessageFilter
    ordering = "id"
    work_out = staticmethod(lambda messages, today: list(files.outgoing(messages)))

    @extend_schema(request=None, responses=BatchSerializer)
    @action(["post"], detail=False)
    def send(self, request: Request) -> Response:
        """For operations: put what waits into a batch, which `?batch=` then lists."""
        return Response({"batch": services.send(actor=self.user, now=clock.now())})


class DifferenceSerializer(serializers.ModelSerializer[Difference]):
    contract_id = serializers.CharField(source="contract_name")
    account = serializers.CharField(allow_null=True)
    status = serializers.CharField()

    class Meta:
        model = Difference
        fields = ("id", "contract_id", "account", "detail", "status", "found_at", "resolution")


class NewDifferenceSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField(max_length=100)
    detail = serializers.CharField(max_length=300)


class Differences(ReadOnlyViewSet):
    queryset = Difference.objects.select_related("account")
    serializer_class = DifferenceSerializer
    filterset_class = DifferenceFilter

    resolve = step("resolve", reconciling.resolve, "For operations.", GroundSerializer)

    @extend_schema(request=NewDifferenceSerializer)
    def create(self, request: Request) -> Response:
        """For a member that has noticed one."""
        return self.answer(
            reconciling.report(**validated_fields(NewDifferenceSerializer, request), actor=self.user, now=clock.now()),
            201,
        )


routes = {"warehouse/messages": Messages, "warehouse/differences": Differences}
