from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.market.forms import ObservationFilter, SeriesFilter
from clearing.market.models import Observation
from clearing.market.selectors import freshness
from clearing.market.serializers import CarrySerializer, GapSerializer, ObservationSerializer, SeriesSerializer
from clearing.market.services import carrying
from portal import calendars, clock
from portal.api.base import ListViewSet, ScopedViewSet, validated_fields


class AllSeries(ListViewSet):
    queryset = freshness.series_with_latest()
    serializer_class = SeriesSerializer
    filterset_class = SeriesFilter
    ordering = "id"


class Observations(ListViewSet):
    """Each day's figures as last corrected, most recently recorded first. To add to them, upload a file."""

    queryset = Observation.objects.current().select_related("series")
    serializer_class = ObservationSerializer
    filterset_class = ObservationFilter

    @extend_schema(request=CarrySerializer, responses={201: ObservationSerializer(many=True)})
    @action(["post"], detail=False, url_path="carry-forward", filter_backends=(), pagination_class=None)
    def carry_forward(self, request: Request) -> Response:
        """For risk. Each series, by id, takes its last close in the place of the one that it lacks, for one day."""
        carried = carrying.carry_forward(**validated_fields(CarrySerializer, request), actor=self.user, now=clock.now())
        return Response(ObservationSerializer(carried, many=True).data, 201)


class Gaps(ScopedViewSet):
    serializer_class = GapSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What the caller's live contracts need, and the house lacks for the last close."""
        gaps = freshness.gaps(self.user, calendars.local_date(clock.now()))
        return Response({"results": GapSerializer(gaps, many=True).data, "next": None})


routes = {"market/series": AllSeries, "market/observations": Observations, "market/gaps": Gaps}
