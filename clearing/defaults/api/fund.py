from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.defaults.forms import ByService
from clearing.defaults.models import Levy, Sizing, StressDay
from clearing.defaults.selectors import booked_cases
from clearing.defaults.selectors import fund as fund_selectors
from clearing.defaults.serializers import requests
from clearing.defaults.serializers.fund import (
    ContributionSerializer,
    LevySerializer,
    SizingSerializer,
    StressDaySerializer,
)
from clearing.defaults.services import fund
from portal.api.base import ComputedList, ListViewSet, ReadOnlyViewSet
from portal.api.steps import creation
from portal.models import Account


class Contributions(ComputedList):
    queryset = Account.objects.filter(kind=Account.Kind.HOUSE, member__is_house=False).select_related("service")
    serializer_class = ContributionSerializer
    filterset_class = ByService
    ordering = "id"
    work_out = staticmethod(lambda accounts, today: fund_selectors.contributions(list(accounts)))


class Sizings(ReadOnlyViewSet):
    queryset = Sizing.objects.all()
    serializer_class = SizingSerializer
    filterset_class = ByService

    create = creation(fund.size, "For risk: size a fund now.", requests.ServiceBody)

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For `novate calc default-fund`."""
        return Response(booked_cases.for_sizing(self.get_object(), self.user))


class Tests(ListViewSet):
    queryset = StressDay.objects.all()
    serializer_class = StressDaySerializer
    filterset_class = ByService


class Levies(ListViewSet):
    queryset = Levy.objects.all()
    serializer_class = LevySerializer
    filterset_class = ByService

    create = creation(fund.levy, "For risk: call an additional contribution.", requests.LevyBody)


routes = {"contributions": Contributions, "sizings": Sizings, "tests": Tests, "levies": Levies}
