from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from clearing.cycles.models import Cycle, Part
from portal.api.base import DecimalString


class CyclePartSerializer(serializers.ModelSerializer[Part]):
    account = serializers.CharField()
    nominated = serializers.SerializerMethodField(help_text="How many contracts.")

    class Meta:
        model = Part
        fields = ("account", "status", "nominated", "tolerances", "effect", "detail", "call", "answered_at")

    def get_nominated(self, part: Part) -> int:
        return len(part.nominated)


class OptimiserFailureSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(
        source="optimiser_code", help_text="Such as `nothing_to_compress`, `solver_timed_out` or `solver_failed`."
    )
    message = serializers.CharField(source="optimiser_message")


class CycleSerializer(serializers.ModelSerializer[Cycle]):
    parts = serializers.SerializerMethodField(help_text="A member gets its own alone.")
    optimiser_failure = serializers.SerializerMethodField(
        help_text="For staff, while the cycle is open: why the optimiser's last run made no proposal."
    )

    class Meta:
        model = Cycle
        fields = ("id", "kind", "status", "compression_at", "reason", "parts", "optimiser_failure")

    @extend_schema_field(OptimiserFailureSerializer(allow_null=True))
    def get_optimiser_failure(self, cycle: Cycle) -> Any:
        if cycle.optimiser_code and cycle.status == Cycle.Status.OPEN and self.context["request"].user.is_house_staff:
            return OptimiserFailureSerializer(cycle).data
        return None

    @extend_schema_field(CyclePartSerializer(many=True))
    def get_parts(self, cycle: Cycle) -> Any:
        reader = self.context["request"].user
        own = [
            each for each in cycle.parts.all() if reader.is_house_staff or each.account.member_id == reader.member_id
        ]
        return CyclePartSerializer(own, many=True).data


class OpeningSerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    members = serializers.ListField(child=serializers.CharField(max_length=8), default=list, max_length=200)


class NominationSerializer(serializers.Serializer[Any]):
    everything = serializers.BooleanField(default=False, help_text="To nominate some contracts alone, upload a file.")
    tolerances = serializers.DictField(
        child=serializers.DictField(child=DecimalString()),
        required=False,
        help_text='Such as {"USD": {"2-5Y": "5000"}}.',
    )
