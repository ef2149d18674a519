from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.defaults.forms import HaircutFilter
from clearing.defaults.models import Cap, Haircut, Period
from clearing.defaults.selectors import booked_cases
from clearing.defaults.serializers import requests
from clearing.defaults.serializers.distribution import (
    CapSerializer,
    DistributionPeriodSerializer,
    GainsHaircutSerializer,
)
from clearing.defaults.services import distribution
from portal.api.base import ListViewSet, ReadOnlyViewSet
from portal.api.steps import step


class Periods(ReadOnlyViewSet):
    queryset = Period.objects.all()
    serializer_class = DistributionPeriodSerializer

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For staff, and for `novate calc loss-distribution`."""
        return Response(booked_cases.for_period(self.get_object(), self.user))


class Caps(ReadOnlyViewSet):
    queryset = Cap.objects.select_related("member")
    serializer_class = CapSerializer

    propose = step("propose", distribution.propose_cap, "For risk: a higher one.", requests.CapBody)
    accept = step("accept", distribution.answer_cap, "For the member's authoriser.", accept=True)
    reject = step("reject", distribution.answer_cap, "For the member's authoriser.", accept=False)


class Haircuts(ListViewSet):
    queryset = Haircut.objects.select_related("account", "day")
    serializer_class = GainsHaircutSerializer
    filterset_class = HaircutFilter


routes = {"periods": Periods, "caps": Caps, "haircuts": Haircuts}
