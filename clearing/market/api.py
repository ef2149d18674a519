from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.market import carrying, freshness
from clearing.market.filters import ObservationFilter, SeriesFilter
from clearing.market.models import Observation, Series
from clearing.market.serializers import CarrySerializer
from portal import calendars, clock
from portal.api.base import DecimalString, ListViewSet, ScopedViewSet, validated_fields


class SeriesSerializer(serializers.ModelSerializer[Series]):
    unit = serializers.CharField()
    latest = serializers.DateField()
    is_synthetic = serializers.BooleanField(help_text="Of its latest figures.")
    carried_from = serializers.DateField(allow_null=True, help_text="Set if its latest figures were carried forward.")

    class Meta:
        model = Series
        fields = ("id", "kind", "name", "unit", "latest", "is_synthetic", "carried_from")


class AllSeries(ListViewSet):
    queryset = freshness.series_with_latest()
    serializer_class = SeriesSerializer
    filterset_class = SeriesFilter
    ordering = "id"


class ObservationSerializer(serializers.ModelSerializer[Observation]):
    kind = serializers.CharField(source="series.kind")
    name = serializers.CharField(source="series.name")
    points = serializers.DictField(
        source="figures", child=DecimalString(), help_text="By tenor, which is empty for spot."
    )

    class Meta:
        model = Observation
        fields = ("date", "kind", "name", "points", "is_synthetic", "recorded_at", "carried_from", "reason")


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


class GapSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    name = serializers.CharField()
    status = serializers.ChoiceField(["missing", "stale"])
    due = serializers.DateField()
    latest = serializers.DateField(allow_null=True)
    accounts = serializers.ListField(child=serializers.CharField())


class Gaps(ScopedViewSet):
    serializer_class = GapSerializer
    filter_backends = ()

    def list(self, request: Request) -> Response:
        """What the caller's live contracts need, and the house lacks for the last close."""
        gaps = freshness.gaps(self.user, calendars.local_date(clock.now()))
        return Response({"results": GapSerializer(gaps, many=True).data, "next": None})


routes = {"market/series": AllSeries, "market/observations": Observations, "market/gaps": Gaps}
