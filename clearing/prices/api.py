from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.prices.forms import ByDay, CrossFilter, FirmDayFilter, FixingFilter, LogFilter, MissFilter
from clearing.prices.models import FirmDay, Fixing, LogLine, Miss, Requirement
from clearing.prices.rules.rows import QuoteRow
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors import fixings as fixing_selectors
from clearing.prices.selectors import requirements
from clearing.prices.serializers import (
    CrossSerializer,
    ExecutionSerializer,
    FirmDaySerializer,
    FixingSerializer,
    LogSerializer,
    MissSerializer,
    NewQuoteSerializer,
    RequirementSerializer,
    SeenQuoteSerializer,
)
from clearing.prices.services import crosses, firm_days
from clearing.prices.services import quotes as quote_services
from portal import clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import step
from portal.errors import Conflict


class Requirements(ReadOnlyViewSet):
    """What each member must quote, with its last quote in points. A whole file is an upload of the kind `prices`."""

    queryset = Requirement.objects.select_related("terms", "member")
    serializer_class = RequirementSerializer
    filterset_class = ByDay

    @extend_schema(request=NewQuoteSerializer, responses=LogSerializer)
    @action(["post"], detail=True)
    def quote(self, request: Request, pk: str) -> Response:
        required = self.get_object()
        now = clock.now()
        if required.day != requirements.today(now):
            raise Conflict("window_closed", f"This requirement is of {required.day}. Quote against today's.")
        row = QuoteRow(0, required.terms.credit, **validated_fields(NewQuoteSerializer, request))
        (line,) = quote_services.submit([row], actor=self.user, now=now)
        if line.level == LogLine.Level.ERROR:
            # It is answered and not raised, since its line in the log stands.
            return Response({"code": "invalid_quote", "message": line.message}, 400)
        return Response(LogSerializer(line).data)


class Log(ListViewSet):
    queryset = LogLine.objects.select_related("member")
    serializer_class = LogSerializer
    filterset_class = LogFilter


class Fixings(ReadOnlyViewSet):
    queryset = Fixing.objects.select_related("terms", "width")
    serializer_class = FixingSerializer
    filterset_class = FixingFilter

    @extend_schema(responses=SeenQuoteSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def quotes(self, request: Request, pk: str) -> Response:
        """As they counted, within the width. A member sees them if it gave one."""
        return Response(
            SeenQuoteSerializer(fixing_selectors.quotes_for_reader(self.get_object(), self.user), many=True).data
        )

    @extend_schema(responses=OpenApiTypes.OBJECT)
    @action(["get"], detail=True)
    def case(self, request: Request, pk: str) -> Response:
        """For staff: the fixing as a case for `novate calc price-fixing`."""
        return Response(fixing_selectors.as_calc_case(self.get_object(), self.user))


class Crosses(ReadOnlyViewSet):
    queryset = cross_selectors.with_details()
    serializer_class = CrossSerializer
    filterset_class = CrossFilter

    confirm = step("confirm", crosses.confirm, "Say that you have made the trade.", ExecutionSerializer)


class Misses(ListViewSet):
    queryset = Miss.objects.select_related("member")
    serializer_class = MissSerializer
    filterset_class = MissFilter


class FirmDays(ListViewSet):
    """For risk staff: each year's 30."""

    queryset = FirmDay.objects.all()
    serializer_class = FirmDaySerializer
    filterset_class = FirmDayFilter
    ordering = "date"

    def create(self, request: Request) -> Response:
        return self.answer(
            firm_days.choose(**validated_fields(FirmDaySerializer, request), actor=self.user, now=clock.now()), 201
        )


routes = {
    "prices/requirements": Requirements,
    "prices/log": Log,
    "prices/fixings": Fixings,
    "prices/crosses": Crosses,
    "prices/misses": Misses,
    "prices/firm-days": FirmDays,
}
