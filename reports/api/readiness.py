from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ScopedViewSet
from reports.selectors.readiness import check
from reports.serializers import FindingSerializer


class Readiness(ScopedViewSet):
    serializer_class = FindingSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What the house lacks, for risk and the admin. It is ready when no finding is blocking."""
        findings = check.for_reader(self.user, clock.now()).findings
        return Response({"results": FindingSerializer(findings, many=True).data, "next": None})
