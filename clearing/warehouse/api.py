from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.warehouse.files import layouts
from clearing.warehouse.forms import DifferenceFilter, MessageFilter
from clearing.warehouse.models import Difference, Message
from clearing.warehouse.serializers import (
    BatchSerializer,
    DifferenceSerializer,
    MessageSerializer,
    NewDifferenceSerializer,
)
from clearing.warehouse.services import differences
from clearing.warehouse.services import messages as message_services
from portal import clock
from portal.api.base import ComputedList, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step


class Messages(ComputedList):
    """Replies and records are uploads of the kinds `warehouse-replies` and `warehouse-records`."""

    queryset = Message.objects.whole()
    serializer_class = MessageSerializer
    filterset_class = MessageFilter
    ordering = "id"
    work_out = staticmethod(lambda messages, today: list(layouts.outgoing(messages)))

    @extend_schema(request=None, responses=BatchSerializer)
    @action(["post"], detail=False)
    def send(self, request: Request) -> Response:
        """For operations: put what waits into a batch, which `?batch=` then lists."""
        return Response({"batch": message_services.send(actor=self.user, now=clock.now())})


class Differences(ReadOnlyViewSet):
    queryset = Difference.objects.select_related("account")
    serializer_class = DifferenceSerializer
    filterset_class = DifferenceFilter

    resolve = step("resolve", differences.resolve, "For operations.", GroundSerializer)

    @extend_schema(request=NewDifferenceSerializer)
    def create(self, request: Request) -> Response:
        """For a member that has noticed one."""
        fields = validated_fields(NewDifferenceSerializer, request)
        return self.answer(differences.report(**fields, actor=self.user, now=clock.now()), 201)


routes = {"warehouse/messages": Messages, "warehouse/differences": Differences}
