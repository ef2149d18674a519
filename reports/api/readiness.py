from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ScopedViewSet
from reports.selectors.readiness import check
from reports.serializers import FindingSerializer, FindingsSerializer


class Readiness(ScopedViewSet):
    serializer_class = FindingSerializer
    filter_backends = ()

    @extend_schema(responses=FindingsSerializer)
    @action(["get"], detail=False, pagination_class=None)
    def findings(self, request: Request) -> Response:
        """What the house lacks, for risk and the admin. It is ready when no finding is blocking."""
        findings = check.for_reader(self.user, clock.now()).findings
        return Response(FindingsSerializer({"results": findings}).data)
