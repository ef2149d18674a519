from itertools import islice
from typing import Any

from django.db.models import QuerySet
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import access, clock
from portal.api.base import ReadOnlyViewSet
from portal.api.steps import GroundSerializer, step
from portal.roles import STAFF
from reports.catalogue import CATALOGUE
from reports.files import downloads, formats
from reports.forms import ReportFilter
from reports.models import PublishedReport
from reports.selectors import days, schedule
from reports.selectors.published import with_is_new
from reports.serializers import (
    DeclarationSerializer,
    LateSerializer,
    ReportDayQuery,
    ReportDaySerializer,
    ReportSerializer,
    ReportZipQuery,
)
from reports.services import corrections, reading

PREVIEWED = 100


class Reports(ReadOnlyViewSet):
    queryset = PublishedReport.objects.select_related("member", "blob")
    serializer_class = ReportSerializer
    filterset_class = ReportFilter

    correct = step("correct", corrections.correct, "For operations: publish a new version.", GroundSerializer)

    def get_queryset(self) -> QuerySet[Any]:
        return with_is_new(super().get_queryset(), self.request.user)

    @extend_schema(
        parameters=[OpenApiParameter("format", enum=list(formats.CONTENT_TYPES))],
        responses={(200, "*/*"): OpenApiTypes.BINARY},
    )
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        return downloads.report_file(int(pk), request.query_params.get("format", "csv"), self.user)

    @extend_schema(responses={200: {"type": "array", "items": {"type": "object"}}})
    @action(["get"], detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """Its first hundred rows."""
        report = self.get_object()
        columns, rows = formats.read_table(report)
        reading.mark_read([report], self.user)
        return Response([dict(zip(columns, row, strict=True)) for row in islice(rows, PREVIEWED)])

    @extend_schema(
        parameters=[OpenApiParameter("date", OpenApiTypes.DATE, required=True), ReportZipQuery],
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    @action(["get"], detail=False, filter_backends=())
    def zip(self, request: Request) -> HttpResponseBase:
        asked = ReportZipQuery(data=request.query_params)
        asked.is_valid(raise_exception=True)
        return downloads.day_archive(request.query_params.get("date", ""), self.user, **asked.validated_data)

    @extend_schema(parameters=[ReportDayQuery], responses=ReportDaySerializer)
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def day(self, request: Request) -> Response:
        """Whether a day's end-of-day set is complete, and what is late or still to come."""
        asked = ReportDayQuery(data=request.query_params)
        asked.is_valid(raise_exception=True)
        chosen = asked.validated_data
        day = days.for_reader(self.user, clock.now(), chosen.get("date"), chosen.get("member", ""))
        return Response(ReportDaySerializer(day).data)

    @extend_schema(responses=DeclarationSerializer(many=True))
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def catalogue(self, request: Request) -> Response:
        return Response(DeclarationSerializer(list(CATALOGUE.values()), many=True).data)

    @extend_schema(responses=LateSerializer(many=True))
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def late(self, request: Request) -> Response:
        access.require(self.user, STAFF, "see what is late")
        return Response(LateSerializer(schedule.late_reports(clock.now()), many=True).data)
