from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.defaults import bodies, fund, records
from clearing.defaults.filters import ByService
from clearing.defaults.models import Levy, Sizing, StressDay
from portal.api.base import ComputedList, DecimalString, ListViewSet, ReadOnlyViewSet
from portal.api.steps import creation
from portal.models import Account


class ContributionSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField(source="account.service.base_currency")
    fund_size = DecimalString(source="share.sizing.size", allow_null=True)
    mean_risk = DecimalString(source="share.mean_risk", allow_null=True)
    contribution = DecimalString(source="share.contribution", allow_null=True, help_text="What the last sizing asked.")
    paid = DecimalString()
    due = DecimalString()


class Contributions(ComputedList):
    queryset = Account.objects.filter(kind=Account.Kind.HOUSE, member__is_house=False).select_related("service")
    serializer_class = ContributionSerializer
    filterset_class = ByService
    ordering = "id"
    work_out = staticmethod(lambda accounts, today: fund.standings(list(accounts)))


class SizingSerializer(serializers.ModelSerializer[Sizing]):
    class Meta:
        model = Sizing
        fields = ("id", "service", "at", "size")


class Sizings(ReadOnlyViewSet):
    queryset = Sizing.objects.all()
    serializer_class = SizingSerializer
    filterset_class = ByService

    create = creation(fund.size, "For risk: size a fund now.", bodies.ServiceBody)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For `novate calc default-fund`."""
        return Response(records.of_sizing(self.get_object(), self.user))


class StressDaySerializer(serializers.ModelSerializer[StressDay]):
    shortfall = DecimalString()

    class Meta:
        model = StressDay
        fields = "__all__"


class Tests(ListViewSet):
    queryset = StressDay.objects.all()
    serializer_class = StressDaySerializer
    filterset_class = ByService


class LevySerializer(serializers.ModelSerializer[Levy]):
    amount = DecimalString(source="total")

    class Meta:
        model = Levy
        fields = ("id", "service", "amount", "reason", "at", "due_at", "close_out")


class Levies(ListViewSet):
    queryset = Levy.objects.all()
    serializer_class = LevySerializer
    filterset_class = ByService

    create = creation(fund.levy, "For risk: call an additional contribution.", bodies.LevyBody)


routes = {"contributions": Contributions, "sizings": Sizings, "tests": Tests, "levies": Levies}
