from typing import Any

from django.db.models import Prefetch
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.cycles import closing, exports, nominating, proposing, services
from clearing.cycles.forms import CycleFilter
from clearing.cycles.models import Cycle, Part
from portal import access, clock
from portal.api.base import DecimalString, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step
from portal.web import downloads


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


class Cycles(ReadOnlyViewSet):
    """Multilateral compression. Nominations and proposals are uploads of the kind `cycle`."""

    queryset = Cycle.objects.prefetch_related(Prefetch("parts", Part.objects.select_related("account").order_by("pk")))
    serializer_class = CycleSerializer
    filterset_class = CycleFilter

    @extend_schema(request=OpeningSerializer, responses={201: CycleSerializer})
    def create(self, request: Request) -> Response:
        """From a member, a member cycle with those that it names. From operations, a provider cycle."""
        return self.answer(
            services.open_cycle(**validated_fields(OpeningSerializer, request), actor=self.user, now=clock.now()), 201
        )

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        """The caller's part of the proposal, or until there is one, of the nominations."""
        parts = list(access.visible(closing.parts_of(cycle := self.get_object()), self.user))
        return downloads.table(f"cycle-{pk}", "csv", exports.COLUMNS, exports.rows(cycle, parts))

    nominate = step(
        "nominate", nominating.nominate, "Set tolerances, and perhaps nominate everything.", NominationSerializer
    )
    withdraw = step("withdraw", nominating.withdraw, "Take back all nominations, while the cycle is open.")
    confirm = step("confirm", proposing.confirm, "For operations: agree to members' matching proposals.")
    optimise = step("optimise", proposing.start_optimiser, "For operations. It runs in the background.")
    accept = step("accept", services.answer, "For an authoriser. It cannot be taken back.", accept=True)
    reject = step("reject", services.answer, "For an authoriser. It ends the cycle for all.", accept=False)
    call_margin = step("call-margin", services.call_margin, "For operations or risk.")
    effect = step("effect", services.effect_now, "For operations: bring the compression time forward to now.")
    cancel = step("cancel", services.cancel, "For operations, until the compression time.", GroundSerializer)


routes = {"compression/cycles": Cycles}
