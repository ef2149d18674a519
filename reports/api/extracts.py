from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request

from portal import clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.api.steps import creation, removal
from portal.web import downloads
from reports import serializers
from reports.models import Extract
from reports.selectors import extracts as extract_selectors
from reports.services import extracts

AS_CSV = {(200, "text/csv"): OpenApiTypes.BINARY}


class Extracts(ReadOnlyViewSet):
    queryset = Extract.objects.select_related("member")
    serializer_class = serializers.ExtractSerializer

    create = creation(
        extracts.save_extract, "Save one, and perhaps have it published among the reports.", serializers.ExtractBody
    )
    destroy = removal(extracts.remove_extract)

    @extend_schema(request=serializers.TrialExtractBody, responses=AS_CSV)
    @action(["post"], detail=False)
    def run(self, request: Request) -> HttpResponseBase:
        """Without saving it."""
        chosen = validated_fields(serializers.TrialExtractBody, request)
        as_of = chosen.pop("as_of", None)
        extract = extract_selectors.unsaved_extract(**chosen)
        return downloads.table(
            extract.subject, "csv", extract.columns, extract_selectors.rows(extract, as_of, self.user, clock.now())
        )

    @extend_schema(parameters=[serializers.AsOfBody], responses=AS_CSV)
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        extract = self.get_object()
        asked = serializers.AsOfBody(data=request.query_params)
        asked.is_valid(raise_exception=True)
        rows = extract_selectors.rows(extract, asked.validated_data.get("as_of"), self.user, clock.now())
        return downloads.table(extract.subject, "csv", extract.columns, rows)
