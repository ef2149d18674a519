from typing import Any

from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import Door, Resource
from reports import needs, views
from reports.filters import ReportFilter
from reports.models import PublishedReport


class ReportSerializer(serializers.ModelSerializer[PublishedReport]):
    member = serializers.CharField()
    sha256 = serializers.CharField(source="blob.sha256")

    class Meta:
        model = PublishedReport
        fields = ("id", "name", "business_date", "format", "member", "as_of", "rows", "sha256")


class Reports(Resource):
    queryset = PublishedReport.objects.select_related("member", "blob")
    serializer_class = ReportSerializer
    filterset_class = ReportFilter

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        return views.download(request._request, int(pk))


class NeedSerializer(serializers.Serializer[Any]):
    action = serializers.CharField()
    text = serializers.CharField()
    link = serializers.CharField()
    due = serializers.DateTimeField(allow_null=True)


class Needs(Door):
    serializer_class = NeedSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What needs the caller now, most urgent first."""
        return Response({"results": NeedSerializer(needs.of(self.user, clock.now()), many=True).data, "next": None})


routes = {"reports": Reports, "needs": Needs}
