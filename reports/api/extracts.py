from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from portal import clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.api.steps import creation, removal
from portal.web import downloads
from reports import bodies, extracts
from reports.models import Extract

AS_CSV = {(200, "text/csv"): OpenApiTypes.BINARY}


class ExtractSerializer(serializers.ModelSerializer[Extract]):
    member = serializers.CharField()
    schedule = serializers.CharField()

    class Meta:
        model = Extract
        fields = "__all__"


class Extracts(ReadOnlyViewSet):
    queryset = Extract.objects.select_related("member")
    serializer_class = ExtractSerializer

    create = creation(extracts.save, "Save one, and perhaps have it published among the reports.", bodies.ExtractBody)
    destroy = removal(extracts.remove)

    @extend_schema(request=bodies.TrialExtractBody, responses=AS_CSV)
    @action(["post"], detail=False)
    def run(self, request: Request) -> HttpResponseBase:
        """Without saving it."""
        chosen = validated_fields(bodies.TrialExtractBody, request)
        as_of = chosen.pop("as_of", None)
        extract = extracts.draft(**chosen)
        return downloads.table(
            extract.subject, "csv", extract.columns, extracts.rows(extract, as_of, self.user, clock.now())
        )

    @extend_schema(parameters=[bodies.AsOfBody], responses=AS_CSV)
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        extract = self.get_object()
        asked = bodies.AsOfBody(data=request.query_params)
        asked.is_valid(raise_exception=True)
        rows = extracts.rows(extract, asked.validated_data.get("as_of"), self.user, clock.now())
        return downloads.table(extract.subject, "csv", extract.columns, rows)
