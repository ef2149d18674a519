from django.db.models import Prefetch
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.cycles.files import exports
from clearing.cycles.forms import CycleFilter
from clearing.cycles.models import Cycle, Part
from clearing.cycles.selectors.parts import visible_parts
from clearing.cycles.serializers import CycleSerializer, NominationSerializer, OpeningSerializer
from clearing.cycles.services import cycles, nominations, proposals
from portal import clock
from portal.api.base import ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step
from portal.web import downloads


class Cycles(ReadOnlyViewSet):
    """Multilateral compression. Nominations and proposals are uploads of the kind `cycle`."""

    queryset = Cycle.objects.prefetch_related(Prefetch("parts", Part.objects.select_related("account").order_by("pk")))
    serializer_class = CycleSerializer
    filterset_class = CycleFilter

    @extend_schema(request=OpeningSerializer, responses={201: CycleSerializer})
    def create(self, request: Request) -> Response:
        """From a member, a member cycle with those that it names. From operations, a provider cycle."""
        fields = validated_fields(OpeningSerializer, request)
        return self.answer(cycles.open_cycle(**fields, actor=self.user, now=clock.now()), 201)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        """The caller's part of the proposal, or until there is one, of the nominations."""
        cycle = self.get_object()
        parts = visible_parts(cycle, self.user)
        return downloads.table(f"cycle-{pk}", "csv", exports.COLUMNS, exports.rows(cycle, parts))

    nominate = step(
        "nominate", nominations.nominate, "Set tolerances, and perhaps nominate everything.", NominationSerializer
    )
    withdraw = step("withdraw", nominations.withdraw, "Take back all nominations, while the cycle is open.")
    confirm = step("confirm", proposals.confirm, "For operations: agree to members' matching proposals.")
    optimise = step("optimise", proposals.start_optimiser, "For operations. It runs in the background.")
    accept = step("accept", cycles.answer, "For an authoriser. It cannot be taken back.", accept=True)
    reject = step("reject", cycles.answer, "For an authoriser. It ends the cycle for all.", accept=False)
    call_margin = step("call-margin", cycles.call_margin, "For operations or risk.")
    effect = step("effect", cycles.effect_now, "For operations: bring the compression time forward to now.")
    cancel = step("cancel", cycles.cancel, "For operations, until the compression time.", GroundSerializer)


routes = {"compression/cycles": Cycles}
