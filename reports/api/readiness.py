from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ScopedViewSet
from reports.readiness import selectors


class RemedySerializer(serializers.Serializer[Any]):
    label = serializers.CharField()  # type: ignore[assignment]
    link = serializers.CharField()
    role = serializers.CharField(allow_null=True, help_text="The role that can follow the link, if only one can.")


class FindingSerializer(serializers.Serializer[Any]):
    topic = serializers.CharField()
    text = serializers.CharField()
    is_blocking = serializers.BooleanField(help_text="If not, it stops neither the margin run nor the calls.")
    remedies = RemedySerializer(many=True)


class Readiness(ScopedViewSet):
    serializer_class = FindingSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What the house lacks, for risk and the admin. It is ready when no finding is blocking."""
        findings = selectors.for_reader(self.user, clock.now()).findings
        return Response({"results": FindingSerializer(findings, many=True).data, "next": None})
