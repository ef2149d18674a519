from typing import Any

from rest_framework import serializers

from clearing.market.models import Observation, Series
from clearing.market.selectors.closes import carriable_closes
from portal import clock, reasons
from portal.api.base import DecimalString


def _carriable(initial: dict[str, Any]) -> list[tuple[int, str]]:
    closes = carriable_closes(clock.now())
    return [(each.series.pk, f"{each.series.title}: use {each.last.date} for {each.day}") for each in closes]


class CarrySerializer(serializers.Serializer[Any]):
    series = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62),
        max_length=5000,
        style={"choices": _carriable},
        help_text="Each lacks the last close, and has the one before it. If none is listed, there is nothing to carry.",
    )
    reason = serializers.CharField(max_length=reasons.LONGEST, help_text="Members read it beside the figures.")


class SeriesSerializer(serializers.ModelSerializer[Series]):
    unit = serializers.CharField()
    latest = serializers.DateField()
    is_synthetic = serializers.BooleanField(help_text="Of its latest figures.")
    carried_from = serializers.DateField(allow_null=True, help_text="Set if its latest figures were carried forward.")

    class Meta:
        model = Series
        fields = ("id", "kind", "name", "unit", "latest", "is_synthetic", "carried_from")


class ObservationSerializer(serializers.ModelSerializer[Observation]):
    kind = serializers.CharField(source="series.kind")
    name = serializers.CharField(source="series.name")
    points = serializers.DictField(
        source="figures", child=DecimalString(), help_text="By tenor, which is empty for spot."
    )

    class Meta:
        model = Observation
        fields = ("date", "kind", "name", "points", "is_synthetic", "recorded_at", "carried_from", "reason")


class GapSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    name = serializers.CharField()
    status = serializers.ChoiceField(["missing", "stale"])
    due = serializers.DateField()
    latest = serializers.DateField(allow_null=True)
    accounts = serializers.ListField(child=serializers.CharField())
