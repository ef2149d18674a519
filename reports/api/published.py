from itertools import islice
from typing import Any

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import access, clock
from portal.api.base import ReadOnlyViewSet
from portal.api.steps import GroundSerializer, step
from portal.roles import STAFF
from reports import corrections, downloads, formats, schedule, services
from reports.catalogue import CATALOGUE
from reports.filters import ReportFilter, with_news
from reports.models import PublishedReport

PREVIEWED = 100


class ReportSerializer(serializers.ModelSerializer[PublishedReport]):
    member = serializers.CharField(allow_null=True)
    report = serializers.CharField(source="slug")
    sha256 = serializers.CharField(source="blob.sha256", help_text="Of the CSV.")
    is_new = serializers.BooleanField(help_text="The caller has not yet previewed or fetched it.")

    class Meta:
        model = PublishedReport
        fields = (
            "id",
            "name",
            "business_date",
            "format",
            "member",
            "as_of",
            "rows",
            "sha256",
            "report",
            "version",
            "corrects",
            "reason",
            "is_new",
        )


class DeclarationSerializer(serializers.Serializer[Any]):
    report = serializers.CharField(source="slug")
    name = serializers.CharField()
    about = serializers.CharField()
    when = serializers.CharField()
    columns = serializers.ListField(child=serializers.CharField())


class LateSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    due_at = serializers.DateTimeField()
    missing = serializers.IntegerField(help_text="For how many members.")


class Reports(ReadOnlyViewSet):
    queryset = PublishedReport.objects.select_related("member", "blob")
    serializer_class = ReportSerializer
    filterset_class = ReportFilter

    correct = step("correct", corrections.correct, "For operations: publish a new version.", GroundSerializer)

    def get_queryset(self) -> QuerySet[Any]:
        return with_news(super().get_queryset(), self.request.user)

    @extend_schema(
        parameters=[OpenApiParameter("format", enum=list(formats.CONTENT_TYPES))],
        responses={(200, "*/*"): OpenApiTypes.BINARY},
    )
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        return downloads.one(int(pk), request.query_params.get("format", "csv"), self.user)

    @extend_schema(responses={200: {"type": "array", "items": {"type": "object"}}})
    @action(["get"], detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """Its first hundred rows."""
        columns, rows = formats.table(report := self.get_object())
        services.mark_read([report], self.user)
        return Response([dict(zip(columns, row, strict=True)) for row in islice(rows, PREVIEWED)])

    @extend_schema(
        parameters=[OpenApiParameter("date", OpenApiTypes.DATE, required=True)],
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    @action(["get"], detail=False, filter_backends=())
    def zip(self, request: Request) -> HttpResponseBase:
        return downloads.day(request.query_params.get("date", ""), self.user)

    @extend_schema(responses=DeclarationSerializer(many=True))
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def catalogue(self, request: Request) -> Response:
        return Response(DeclarationSerializer(list(CATALOGUE.values()), many=True).data)

    @extend_schema(responses=LateSerializer(many=True))
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def late(self, request: Request) -> Response:
        access.require(self.user, STAFF, "see what is late")
        return Response(LateSerializer(schedule.late(clock.now()), many=True).data)
