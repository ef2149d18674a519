from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.defaults import bodies, distribution, records
from clearing.defaults.filters import HaircutFilter
from clearing.defaults.models import Cap, Haircut, Period
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet
from portal.api.steps import step


class DistributionPeriodSerializer(serializers.ModelSerializer[Period]):
    class Meta:
        model = Period
        fields = ("id", "starts_after", "ended_on", "ended_because")


class Periods(ReadOnlyViewSet):
    queryset = Period.objects.all()
    serializer_class = DistributionPeriodSerializer

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For staff, and for `novate calc loss-distribution`."""
        return Response(records.of_period(self.get_object(), self.user))


class CapSerializer(serializers.ModelSerializer[Cap]):
    member = serializers.CharField()
    limit = DecimalString()

    class Meta:
        model = Cap
        fields = "__all__"


class Caps(ReadOnlyViewSet):
    queryset = Cap.objects.select_related("member")
    serializer_class = CapSerializer

    propose = step("propose", distribution.propose_cap, "For risk: a higher one.", bodies.CapBody)
    accept = step("accept", distribution.answer_cap, "For the member's authoriser.", accept=True)
    reject = step("reject", distribution.answer_cap, "For the member's authoriser.", accept=False)


class GainsHaircutSerializer(serializers.ModelSerializer[Haircut]):
    account = serializers.CharField()
    date = serializers.DateField(source="day.date")
    paid = DecimalString()

    class Meta:
        model = Haircut
        exclude = ("day",)


class Haircuts(ListViewSet):
    queryset = Haircut.objects.select_related("account", "day")
    serializer_class = GainsHaircutSerializer
    filterset_class = HaircutFilter


routes = {"periods": Periods, "caps": Caps, "haircuts": Haircuts}
